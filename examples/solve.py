"""Find x in the second-order cone with Mx + q in it too, and orthogonal to x."""

import numpy as np

from gsoccp_api.client import Client

M = np.array([[2, 1, 0], [-1, 3, 1], [0.03125, -2, 4]])
q = np.array([-8, -11, -14.15625])

# The client reads GSOCCP_URL and GSOCCP_API_KEY. `solve` submits the job and polls until it ends.
with Client() as client:
    result = client.solve({"F": {"matrix": M, "offset": q}})

if result.outcome != "solved":
    raise SystemExit(result.message)
print("x =", *result.solutions[0].x)
