"""A robust game: two firms sell in two towns, and each plans for the worst demand within a distance of the forecast.

If the towns' prices may be off by any vector of length `doubt`, the worst case costs a firm `doubt` times the norm of
its sales. That norm becomes a second-order cone, so a firm may also stay out altogether, at the norm's kink.
"""

import numpy as np

from gsoccp_api.client import Client

DOUBTS = [0, 4, 12]

problem = {
    "definitions": {"north": "7 - q[a,north] - q[b,north]", "south": "9 - q[a,south] - q[b,south]"},
    "agents": [
        {
            "name": firm,
            "controls": [north, south],
            "maximize": f"(north - 1)*{north} + (south - 1)*{south} - doubt*norm({north}, {south})",
        }
        for firm, north, south in (("a", "q[a,north]", "q[a,south]"), ("b", "q[b,north]", "q[b,south]"))
    ],
}

with Client() as client:
    results = client.solve_batch(problem=problem, parameter_sets=[{"doubt": doubt} for doubt in DOUBTS])

for doubt, result in zip(DOUBTS, results, strict=True):
    solution = result.solutions[0]
    north, south = (abs(solution.values[f"q[a,{town}]"]) for town in ("north", "south"))
    print(f"doubt {doubt}: each sells {north:.6f} and {south:.6f}, for at least {abs(solution.objectives['a']):.6f}")

    # The margins at no sales are (6, 8). Doubt shortens that vector, and each firm sells a third of what is left.
    np.testing.assert_allclose([north, south], np.array([0.6, 0.8]) * max(10 - doubt, 0) / 3, atol=1e-6)
