"""The fork server of a node's solver processes."""

import os

from gsoccp_worker.forking.server import Service, main
from gsoccp_worker.logs import log

# Jobs come before the kernels that none of them has asked for.
_NICENESS = 10


def _service() -> Service:
    from gsoccp import warmup
    from gsoccp.compiled.cache import cache_directory
    from gsoccp_worker.solvers.executor import serve

    def compile_rest() -> None:
        os.nice(_NICENESS)
        warmup.warm_up(log)

    # With nowhere to keep kernels, only this process can pass them on.
    first = warmup.warm_up_small if cache_directory() else warmup.warm_up
    return Service(serve, lambda: first(log), warmup.load_all, compile_rest, "every kernel is compiled")


main(_service)
