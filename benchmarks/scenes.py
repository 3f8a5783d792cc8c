"""Time steps of rigid bodies, made from a seed: packings, flows and towers, with mass ratios to 1e6 and μ from 0 to 2.

Each is M v = H r + f, u = Hᵀv + w, where w is the gap over the step. Gaps are never negative, so a solution exists.
Scenes with an even number were used to tune the method, and those with an odd one were not.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree

STEP, GRAVITY = 0.01, 9.81
FRICTION = (0.0, 0.1, 0.3, 0.5, 0.8, 1.2, 2.0)
MASS_RATIOS = (1, 10, 1e2, 1e4, 1e6)
GROUND = -1


class Touches(NamedTuple):
    """For each contact: the body that the normal points to, the other or GROUND, the place, the normal and the gap."""

    body: np.ndarray
    other: np.ndarray
    point: np.ndarray
    normal: np.ndarray
    gap: np.ndarray


class Scene(NamedTuple):
    name: str
    M: sp.csr_array
    H: sp.csr_array
    f: np.ndarray
    w: np.ndarray
    mu: np.ndarray

    def global_form(self) -> dict:
        return {"contact": {"M": self.M, "H": self.H, "f": self.f, "w": self.w, "mu": self.mu}}

    def local_form(self) -> dict:
        response = sp.diags_array(1 / self.M.diagonal()) @ self.H
        F = {"matrix": sp.csr_array(self.H.T @ response), "offset": response.T @ self.f + self.w}
        return {"F": F, "cones": [{"type": "coulomb", "dim": len(self.w) // len(self.mu), "mu": self.mu}]}


def assemble(name: str, centres, masses, inertias, velocities, touches: Touches, mu: float) -> Scene:
    (bodies, dim), count = centres.shape, len(touches.gap)
    freedoms = 3 * (dim - 1)
    frames = np.linalg.qr(touches.normal[:, :, None], mode="complete")[0]
    frames[:, :, 0] = touches.normal
    H = sp.csr_array((bodies * freedoms, count * dim))
    for sign, body in ((1, touches.body), (-1, touches.other)):
        real = np.flatnonzero(body != GROUND)
        arm, frame = (touches.point[real] - centres[body[real]])[:, :, None], frames[real]
        torque = np.cross(arm, frame, axis=1) if dim == 3 else arm[:, :1] * frame[:, 1:] - arm[:, 1:] * frame[:, :1]
        rows = (body[real] * freedoms)[:, None, None] + np.arange(freedoms)[:, None]
        rows, columns = np.broadcast_arrays(rows, (real * dim)[:, None, None] + np.arange(dim))
        H += sp.coo_array((sign * np.hstack([frame, torque]).ravel(), (rows.ravel(), columns.ravel())), H.shape)
    diagonal = np.c_[np.outer(masses, np.ones(dim)), np.outer(inertias, np.ones(freedoms - dim))]
    free = np.c_[velocities - STEP * GRAVITY * np.eye(dim)[-1], np.zeros((bodies, freedoms - dim))]
    w = np.outer(np.maximum(touches.gap, 0) / STEP, np.eye(dim)[0]).ravel()
    return Scene(name, sp.diags_array(diagonal.ravel()).tocsr(), H, (diagonal * free).ravel(), w, np.full(count, mu))


def ball_touches(centres: np.ndarray, radii: np.ndarray, width: float, margin: float) -> Touches:
    """Between balls, and with the floor and the walls of a box."""
    dim = centres.shape[1]
    body, other = KDTree(centres).query_pairs(2 * radii.max() + margin, output_type="ndarray").T
    apart = centres[body] - centres[other]
    distance = np.linalg.norm(apart, axis=1)
    parts = [(body, other, apart / distance[:, None], distance - radii[body] - radii[other])]
    walls = [(axis, 0.0) for axis in np.eye(dim)] + [(-axis, width) for axis in np.eye(dim)[:-1]]
    for normal, place in walls:
        every = np.arange(len(radii))
        parts.append((every, 0 * every + GROUND, np.tile(normal, (len(radii), 1)), centres @ normal + place - radii))
    body, other, normal, gap = map(np.concatenate, zip(*parts, strict=True))
    near = np.flatnonzero(gap < margin)
    near = near[np.argsort(body[near], kind="stable")]
    point = centres[body] - radii[body, None] * normal
    return Touches(body[near], other[near], point[near], normal[near], gap[near])


def balls(rng, name: str, dim: int, count: int, ratio: float, mu: float, shear: float) -> Scene:
    """Balls that have settled in a box. With `shear`, the upper ones move sideways over the lower."""
    radii, side = rng.uniform(0.04, 0.06, count), int(np.ceil(count ** (1 / dim)))
    sites = np.array(np.unravel_index(np.arange(count), (side,) * dim))[::-1].T
    centres, width, drift = 0.1 * (sites + 0.5 + rng.uniform(-0.3, 0.3, (count, dim))), 0.1 * side, 0.0
    for weight in np.geomspace(1e-3, 1e-5, 300):
        touches, push = ball_touches(centres, radii, width, 0.0), np.zeros((count + 1, dim))
        for sign, body in ((-1, touches.body), (1, touches.other)):
            np.add.at(push, body, 0.3 * sign * touches.gap[:, None] * touches.normal)
        drift = 0.8 * drift + push[:count] - weight * np.eye(dim)[-1]
        centres += drift
    masses = radii**dim / 0.05**dim * ratio ** rng.uniform(-0.5, 0.5, count)
    velocities = 0.02 * rng.normal(size=(count, dim)) + shear * np.outer(centres[:, -1], np.eye(dim)[0])
    return assemble(
        name, centres, masses, 0.4 * masses * radii**2, velocities, ball_touches(centres, radii, width, 5e-4), mu
    )


def tower(rng, name: str, count: int, ratio: float, mu: float) -> Scene:
    """Cubes on four corners each, a little out of line, of which the top one is pushed."""
    centres = np.c_[rng.uniform(-0.005, 0.005, (count, 2)), 0.1 * np.arange(count) + 0.05]
    body, corners = np.arange(count).repeat(4), [[x, y, -0.05] for x in (-0.04, 0.04) for y in (-0.04, 0.04)]
    up = np.tile([0.0, 0, 1], (len(body), 1))
    touches = Touches(body, body - 1, centres[body] + np.tile(corners, (count, 1)), up, np.zeros(len(body)))
    masses, velocities = ratio ** rng.uniform(-0.5, 0.5, count), 0.002 * rng.normal(size=(count, 3))
    velocities[-1, :2] += 0.3 * rng.normal(size=2)
    return assemble(name, centres, masses, masses * 0.1**2 / 6, velocities, touches, mu)


KINDS: dict[str, Callable[..., Scene]] = {
    "packing": lambda rng, name, ratio, mu: balls(rng, name, 3, int(rng.integers(30, 200)), ratio, mu, 0.0),
    "plane packing": lambda rng, name, ratio, mu: balls(rng, name, 2, int(rng.integers(50, 500)), ratio, mu, 0.0),
    "flow": lambda rng, name, ratio, mu: balls(rng, name, 3, int(rng.integers(30, 200)), ratio, mu, 1.0),
    "plane flow": lambda rng, name, ratio, mu: balls(rng, name, 2, int(rng.integers(200, 1500)), ratio, mu, 0.5),
    "tower": lambda rng, name, ratio, mu: tower(rng, name, int(rng.integers(3, 30)), ratio, mu),
}


def scene(number: int) -> Scene:
    rng = np.random.default_rng(number)
    kind, mu, ratio = list(KINDS)[number % len(KINDS)], FRICTION[number % len(FRICTION)], rng.choice(MASS_RATIOS)
    return KINDS[kind](rng, f"{number:02} {kind}, μ {mu:g}, masses {ratio:g}", ratio, mu)
