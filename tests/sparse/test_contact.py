"""Coulomb friction: known answers, redundant heaps, and warm starts."""

import numpy as np
import pytest
import scipy.sparse as sp

import gsoccp
from gsoccp.compiled.control import CONVERGED
from gsoccp.methods.contact import stages
from tests.sparse.samples import heap, siconos_error
from tests.sparse.starts import run_start


def contacts(W, q, mu):
    return {"F": {"matrix": W, "offset": q}, "cones": [{"type": "coulomb", "dim": len(q) // len(mu), "mu": mu}]}


@pytest.mark.parametrize(
    ("q", "mu", "r", "state"),
    [
        ([1, 2, 0], 0.5, [0, 0, 0], "open"),
        ([-2, 0.3, 0.4], 0.5, [2, -0.3, -0.4], "sticking"),
        ([-2, 3, 4], 0.5, [2, -0.6, -0.8], "sliding"),
        ([-2, 3, 4], 0, [2, 0, 0], "sliding"),
        ([-2, -3], 0.25, [2, 0.5], "sliding"),
        ([-2, -3], 2, [2, 3], "sticking"),
    ],
)
def test_a_point_mass_on_a_plane(q, mu, r, state):
    (solution,) = gsoccp.solve(contacts(np.eye(len(q)), q, [mu])).solutions
    assert solution.x == pytest.approx(r, rel=1e-10, abs=0)
    assert solution.contact.states == [state]


@pytest.mark.parametrize(("dim", "side", "mu"), [(2, 6, 0.5), (2, 6, 0), (3, 4, 0.3), (3, 4, 0.9), (3, 3, 0)])
def test_heaps_with_redundant_contacts(dim, side, mu):
    bodies = heap(np.random.default_rng(side), dim, side, mu)
    end = run_start(bodies.problem())
    assert end.reason == CONVERGED
    assert bodies.error(end.x) < 1e-9
    assert end.x[::dim].min() == 0


@pytest.mark.parametrize("dim", [2, 3])
def test_the_interior_point_method_solves_a_heap_too(dim, monkeypatch):
    monkeypatch.setattr(stages, "_COSTLY_FILL", 0)
    monkeypatch.setattr(stages, "_COSTLY_FILL_PER_ROW", 0)
    monkeypatch.setattr(stages, "PROXIMAL", ())
    bodies = heap(np.random.default_rng(0), dim, 4, 0.3)
    bodies.mu[::5] = 0
    end = run_start(bodies.problem())
    assert bodies.error(end.x) < 1e-8
    assert end.iterations < 60


def test_separate_heaps_in_units_of_their_own():
    rng = np.random.default_rng(0)
    local = [heap(rng, 3, side, 0.4).condensed() for side in (2, 3, 2, 3)]
    local = [(W * 10.0**power, q * 10.0**-power) for (W, q), power in zip(local, (0, 4, -3, 2), strict=True)]
    W, q = sp.block_diag([W for W, _ in local]), np.concatenate([q for _, q in local])
    end = run_start(contacts(W, q, np.full(len(q) // 3, 0.4)))
    forces = np.split(end.x, np.cumsum([len(q) for _, q in local])[:-1])
    for (W, q), r in zip(local, forces, strict=True):
        unit = W.diagonal().mean()
        assert siconos_error(W / unit, q / unit, np.full(len(q) // 3, 0.4), r) < 1e-8


def test_contacts_that_stiffen_under_load():
    rng = np.random.default_rng(0)
    texts = [f"x{i + 1} + x{i + 1}^3 - 0.2*x{(i + 3) % 90 + 1} + ({q})" for i, q in enumerate(rng.normal(size=90) * 3)]
    result = gsoccp.solve({"F": texts, "cones": [{"type": "coulomb", "dim": 3, "mu": [0.6] * 30}]})
    assert set(result.solutions[0].contact.states) == {"open", "sticking", "sliding"}


def test_the_next_time_step_takes_a_fraction_of_the_iterations():
    rng = np.random.default_rng(0)
    bodies = heap(rng, 3, 4, 0.3)
    later = bodies._replace(f=bodies.f * (1 + 0.01 * rng.uniform(-1, 1, len(bodies.f))))
    warm = run_start(later.problem(), run_start(bodies.problem()).x)
    assert later.error(warm.x) < 1e-8
    assert warm.iterations <= run_start(later.problem()).iterations / 2


def test_a_poor_warm_start_still_solves():
    bodies = heap(np.random.default_rng(0), 3, 3, 0.3)
    assert bodies.error(run_start(bodies.problem(), np.full(len(bodies.w), -1e6)).x) < 1e-8


@pytest.mark.parametrize(("legs", "isolated"), [(1, True), (2, False)])
def test_redundant_contacts_are_marked(legs, isolated):
    """Thirty resting masses, each on one contact or on two that do the same work."""
    W = sp.kron(sp.eye_array(30), np.kron(np.ones((legs, legs)), np.eye(3)))
    result = gsoccp.solve(contacts(W, np.tile([-1, 0.1, 0], 30 * legs), np.full(30 * legs, 0.5)))
    assert result.solutions[0].isolated is isolated
