"""Coulomb friction: known answers, redundant heaps, and warm starts."""

import numpy as np
import pytest
import scipy.sparse as sp

import gsoccp
from benchmarks.scenes import scene
from gsoccp.compiled.control import CONVERGED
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


@pytest.mark.parametrize("number", [2, 6, 24])
def test_scenes_with_uneven_masses_or_much_friction(number):
    step = scene(number)
    local = step.local_form()
    end = run_start(local)
    assert end.reason == CONVERGED
    assert siconos_error(*local["F"].values(), step.mu, end.x) < 1e-8


@pytest.mark.parametrize(
    ("q", "r", "state"),
    [
        ([1, 2, 0, 1, 0], [0, 0, 0, 0, 0], "open"),
        ([-2, 0.3, 0.4, 0.1, 0], [2, -0.3, -0.4, -0.1, 0], "sticking"),
        ([-2, 0.3, 0.4, 3, -4], [2, -0.3, -0.4, -0.12, 0.16], "rolling"),
        ([-2, 3, 4, 0.1, 0], [2, -0.6, -0.8, -0.1, 0], "sliding"),
        ([-2, 3, -1], [2, -1, 0.2], "sliding"),
    ],
)
def test_a_ball_that_resists_rolling(q, r, state):
    cones = [{"type": "rolling", "dim": len(q), "mu": [0.5], "mu_r": [0.1]}]
    for F in ({"matrix": np.eye(len(q)), "offset": q}, [f"x{i + 1} + 0*x1^3 + {b}" for i, b in enumerate(q)]):
        (solution,) = gsoccp.solve({"F": F, "cones": cones}).solutions
        assert solution.x == pytest.approx(r, abs=1e-12)
        assert solution.contact.states == [state]
        assert solution.proof is not None
    with pytest.raises(gsoccp.InvalidInput, match=r"`rolling` block.*`auto`"):
        gsoccp.solve({"F": F, "cones": cones}, {"formulation": "mixed"})


@pytest.mark.parametrize("x0", [None, "random"])
def test_many_rolling_contacts_obey_their_law(x0):
    rng = np.random.default_rng(0)
    H = sp.random_array((120, 150), density=0.05, rng=rng, data_sampler=rng.standard_normal) + sp.eye_array(120, 150)
    W, q = H.T @ H, H.T @ rng.normal(size=120)
    cones = [{"type": "rolling", "dim": 5, "mu": [0.4] * 30, "mu_r": 0.1}]
    options = {"starts": 1} if x0 else {}
    r = np.array(gsoccp.solve({"F": {"matrix": W, "offset": q}, "cones": cones}, options).solutions[0].x)
    r, u = r.reshape(-1, 5), (W @ r + q).reshape(-1, 5)
    np.testing.assert_allclose(np.minimum(r[:, 0], u[:, 0]), 0, atol=1e-9)
    for disc, mu in ((slice(1, 3), 0.4), (slice(3, 5), 0.1)):
        speed = np.linalg.norm(u[:, disc], axis=1, keepdims=True)
        assert (np.linalg.norm(r[:, disc], axis=1) <= mu * r[:, 0] + 1e-9).all()
        np.testing.assert_allclose(speed * r[:, disc], -mu * r[:, :1] * u[:, disc], atol=1e-8)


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


def test_a_poor_warm_start_still_solves():
    bodies = heap(np.random.default_rng(0), 3, 3, 0.3)
    assert bodies.error(run_start(bodies.problem(), np.full(len(bodies.w), -1e6)).x) < 1e-8


@pytest.mark.parametrize(("legs", "isolated"), [(1, True), (2, False)])
def test_redundant_contacts_are_marked(legs, isolated):
    """Thirty resting masses, each on one contact or on two that do the same work."""
    W = sp.kron(sp.eye_array(30), np.kron(np.ones((legs, legs)), np.eye(3)))
    result = gsoccp.solve(contacts(W, np.tile([-1, 0.1, 0], 30 * legs), np.full(30 * legs, 0.5)))
    assert result.solutions[0].isolated is isolated
