"""The gentlest grasp: three fingers around a ball's equator hold it against gravity without slipping.

Minimise |f|²/2 over the contact forces f, each in its friction cone, with A f + w = 0 (forces and moments balance).
With multipliers y, the optimality conditions are a complementarity problem in (f, y): f - Aᵀy lies in the dual of the
friction cones and is orthogonal to f, and A f + w = 0.
"""

import numpy as np

from gsoccp_api.client import Client

WEIGHT, RADIUS, MU, FINGERS = 6.0, 0.05, 0.5, 3
UP = np.array([0.0, 0.0, 1.0])


def wrenches(angle: float) -> np.ndarray:
    """The force and moment on the ball of a unit push inwards, sideways and upwards at one finger."""
    outward = np.array([np.cos(angle), np.sin(angle), 0.0])
    directions = np.array([-outward, np.cross(UP, outward), UP])
    return np.hstack([directions, np.cross(RADIUS * outward, directions)]).T


A = np.hstack([wrenches(2 * np.pi * finger / FINGERS) for finger in range(FINGERS)])
gravity = np.concatenate([-WEIGHT * UP, np.zeros(3)])
problem = {
    "F": {
        "matrix": np.block([[np.eye(3 * FINGERS), -A.T], [A, np.zeros((6, 6))]]),
        "offset": np.concatenate([np.zeros(3 * FINGERS), gravity]),
    },
    "cones": [
        # |tangential| ≤ μ·normal is the second-order cone with weights 1/μ.
        {"type": "soc", "dim": 3, "weights": [1 / MU, 1 / MU], "count": FINGERS},
        {"type": "free", "dim": 6},
    ],
}

with Client() as client:
    result = client.solve(problem, {"stop": "first_solution"})
forces = np.reshape(result.solutions[0].x[: 3 * FINGERS], (FINGERS, 3))

for finger, (squeeze, sideways, lift) in enumerate(forces, start=1):
    print(f"finger {finger}: squeeze {squeeze:.6f} N, sideways {abs(sideways):.6f} N, lift {lift:.6f} N")

# By symmetry each finger lifts a third of the weight, and squeezes just hard enough for friction to carry that.
share = WEIGHT / FINGERS
np.testing.assert_allclose(forces, [[share / MU, 0, share]] * FINGERS, atol=1e-6)
