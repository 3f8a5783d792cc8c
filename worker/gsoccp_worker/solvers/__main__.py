import json
import sys

from gsoccp_worker.settings import Settings
from gsoccp_worker.solvers.nursery import main

main(int(sys.argv[1]), Settings(**json.loads(sys.argv[2])))
