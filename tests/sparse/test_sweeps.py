"""Contact at a simulator's accuracy: the criterion `contact_error`, which sweeps reach with no factorisation."""

import numpy as np
import pytest
import scipy.sparse as sp

import gsoccp
from tests.sparse.samples import heap, siconos_error

LOOSE = {"criterion": "contact_error", "tolerance": 1e-4}


def forms(bodies):
    arrays = {name: getattr(bodies, name) for name in ("M", "H", "f", "w", "mu")}
    return {"local": bodies.problem(), "global": {"contact": arrays}}


def sweeps(problem, **options):
    result = gsoccp.solve(problem, LOOSE | options)
    assert result.summary.iterations.max <= 1
    return result.solutions[0], result.summary.inner_iterations.max


@pytest.mark.parametrize("form", ["local", "global"])
@pytest.mark.parametrize(("dim", "side", "mu"), [(2, 8, 0.5), (3, 4, 0.3), (3, 4, 0), (3, 3, 1.5)])
def test_the_residual_is_siconos_error_and_the_forces_are_in_their_cones(form, dim, side, mu):
    bodies = heap(np.random.default_rng(side), dim, side, mu)
    solution, count = sweeps(forms(bodies)[form])
    r = np.array(solution.x[: len(bodies.w)])
    assert 0 < count < 5000
    assert solution.residual == pytest.approx(bodies.error(r), rel=1e-6)
    assert solution.residual <= 1e-4
    assert 1e-15 * r.max() > solution.violations.G
    if form == "global":
        np.testing.assert_allclose(bodies.M @ solution.v, bodies.H @ r + bodies.f, atol=1e-12)


def test_bodies_with_full_inertia_and_joints_are_swept():
    rng = np.random.default_rng(0)
    bodies = heap(rng, 3, 3, 0.4)
    turns = sp.block_diag([np.linalg.qr(rng.normal(size=(6, 6)))[0] for _ in range(27)])
    G = sp.eye_array(162, 2, k=-12) - sp.eye_array(162, 2, k=-30)
    arrays = forms(bodies)["global"]["contact"] | {"M": turns @ bodies.M @ turns.T, "G": G}
    solution, count = sweeps({"contact": arrays})
    assert count > 0
    np.testing.assert_allclose(G.T @ solution.v, 0, atol=1e-12)


def test_limits_of_joints_are_swept_with_the_contacts():
    W, q = heap(np.random.default_rng(0), 3, 2, 0.4).condensed()
    cones = [{"type": "box", "dim": 3, "lower": -0.01, "upper": 0.01}]
    cones.append({"type": "coulomb", "dim": 3, "mu": [0.4] * (len(q) // 3 - 1)})
    solution, count = sweeps({"F": {"matrix": W, "offset": q}, "cones": cones})
    assert count > 0
    assert max(np.abs(solution.x[:3])) == 0.01


def test_a_good_start_saves_sweeps_and_a_poor_one_costs_none():
    rng = np.random.default_rng(0)
    bodies = heap(rng, 3, 5, 0.3)
    later = bodies._replace(f=bodies.f * (1 + 0.001 * rng.uniform(-1, 1, len(bodies.f)))).problem()
    last, cold = sweeps(bodies.problem())[0].x, sweeps(later)[1]
    assert sweeps(later, x0=last)[1] < cold / 2
    assert sweeps(later, x0=100 * np.flip(last))[1] == cold


def test_a_small_heap_beside_a_large_one_rests_when_it_is_done():
    rng = np.random.default_rng(0)
    large, small = (heap(rng, 3, side, 0.4).condensed() for side in (5, 2))
    W, q = sp.block_diag([large[0], small[0]]).tocsr(), np.append(large[1], small[1])
    mu = np.full(len(q) // 3, 0.4)
    solution, _ = sweeps({"F": {"matrix": W, "offset": q}, "cones": [{"type": "coulomb", "dim": 3, "mu": mu}]})
    assert siconos_error(W, q, mu, np.array(solution.x)) <= 1e-4


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4, 1e-8])
def test_a_body_driven_into_a_wedge_gives_up_after_one_start(tolerance):
    """Its forces can grow without end, which makes Siconos's error as small as one likes."""
    W, q = np.kron([[1, -1], [-1, 1]], np.eye(3)), [-1, 0, 0, -1, 0, 0]
    problem = {"F": {"matrix": W, "offset": q}, "cones": [{"type": "coulomb", "dim": 3, "mu": [0.5, 0.5]}]}
    result = gsoccp.solve(problem, LOOSE | {"tolerance": tolerance})
    assert result.outcome != "solved"
    assert result.summary.starts == 1
    assert result.end_points[0].residual > tolerance
    for force in (1e9, 1e30):
        verdict = gsoccp.check(problem, [force, 0, 0, force, 0, 0], tolerance, criterion="contact_error")
        assert verdict.contact.error < tolerance
        assert not verdict.solved


def test_sweeps_that_diverge_hand_over():
    """A matrix that is far from symmetric, on which Gauss-Seidel overflows."""
    W = np.kron([[1, 30], [-30, 1]], np.eye(3))
    problem = {"F": {"matrix": sp.block_diag([np.eye(2), W]), "offset": np.append([-1, 0], np.ones(6))}}
    problem["cones"] = [{"type": "coulomb", "dim": 2, "mu": 0.5}, {"type": "box", "dim": 6, "lower": -1e300}]
    result = gsoccp.solve(problem, LOOSE | {"time_limit": 60})
    assert result.outcome == "solved"
    assert result.summary.iterations.max > 1
