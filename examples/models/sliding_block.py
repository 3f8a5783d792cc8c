"""A block released on a slope, stepped through one second with Coulomb friction.

In the slope's frame (normal, downhill, across) the velocity after a step is u = r/m + (u before + h·gravity), where r
is the contact impulse. A `coulomb` block says the rest: no sinking, no pulling, and friction opposes any sliding.
"""

import numpy as np

from gsoccp_api.client import Client

MASS, GRAVITY, SLOPE = 2.0, 9.81, np.radians(30)
STEPS, STEP_SECONDS = 10, 0.1


def release(client: Client, mu: float) -> tuple[np.ndarray, str]:
    """The block's last velocity, and the state of its contact."""
    gravity = GRAVITY * np.array([-np.cos(SLOPE), np.sin(SLOPE), 0])
    velocity, impulse = np.zeros(3), np.zeros(3)
    for _ in range(STEPS):
        problem = {
            "F": {"matrix": np.eye(3) / MASS, "offset": velocity + STEP_SECONDS * gravity},
            "cones": [{"type": "coulomb", "dim": 3, "mu": [mu]}],
        }
        solution = client.solve(problem, {"x0": impulse}).solutions[0]
        velocity, impulse = np.array(solution.F), np.array(solution.x)
    return velocity, solution.contact.states[0]


with Client() as client:
    for mu in (0.3, 0.7):
        velocity, state = release(client, mu)
        print(f"mu {mu}: {state}, {abs(velocity[1]):.6f} m/s downhill")

        # It accelerates at g(sin θ - μ cos θ), or stays put once μ ≥ tan θ.
        acceleration = max(GRAVITY * (np.sin(SLOPE) - mu * np.cos(SLOPE)), 0)
        np.testing.assert_allclose(velocity, [0, acceleration * STEPS * STEP_SECONDS, 0], atol=1e-6)
