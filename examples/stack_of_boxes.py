"""A stack of boxes slides along a floor until friction stops it: `gsoccp.prepare` in a simulator's loop.

Each step solves M v = H r + f and u = Hᵀv with Coulomb friction, where r is the impulse at each corner.
The boxes grip each other better than the floor, so they stop as one, after v₀² / (2 μ g).
"""

import numpy as np

import gsoccp

BOXES, MASS, SIZE = 3, 2.0, np.array([0.6, 0.6, 0.1])
FLOOR_FRICTION, BOX_FRICTION, GRAVITY, SPEED, STEP = 0.3, 0.8, 9.81, 2.0, 1e-3
# A contact's directions as columns: the normal, then two tangents.
FRAME = np.array([[0.0, 1, 0], [0, 0, 1], [1, 0, 0]])


def wrench(arm):
    """The force and the torque of a unit impulse along each direction, at `arm` from a box's centre."""
    return np.vstack([FRAME, np.cross(arm, FRAME.T).T])


def contact_matrix():
    H = np.zeros((BOXES, 6, BOXES, 4, 3))
    for box in range(BOXES):
        for corner, (x, y) in enumerate([(1, 1), (1, -1), (-1, 1), (-1, -1)]):
            H[box, :, box, corner] = wrench(SIZE / 2 * [x, y, -1])
            if box > 0:
                H[box - 1, :, box, corner] = -wrench(SIZE / 2 * [x, y, 1])
    return H.reshape(6 * BOXES, 12 * BOXES)


M = np.tile(MASS * np.append(np.ones(3), (SIZE @ SIZE - SIZE**2) / 12), BOXES)
weight = np.tile([0, 0, -MASS * GRAVITY, 0, 0, 0], BOXES)
mu = np.repeat([FLOOR_FRICTION] + [BOX_FRICTION] * (BOXES - 1), 4)
stack = gsoccp.prepare(
    {"contact": {"M": M, "H": contact_matrix(), "f": STEP * weight, "mu": mu}},
    {"criterion": "contact_error", "tolerance": 1e-7},
)

v, x, distance, steps = np.tile([SPEED, 0, 0, 0, 0, 0], BOXES), None, 0.0, 0
while v[0] > 1e-6:
    (solution,) = stack.solve(f=M * v + STEP * weight, x0=x).solutions
    distance += STEP * (v[0] + solution.v[0]) / 2
    v, x, steps = np.array(solution.v), solution.x, steps + 1

exact = SPEED**2 / (2 * FLOOR_FRICTION * GRAVITY)
print(f"The stack stops after {steps} steps and {distance:.5f} m; the exact distance is {exact:.5f} m.")
assert abs(distance - exact) < 1e-4 * exact
