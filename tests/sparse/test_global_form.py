"""`problem.contact`: FCLIB's global form from arrays."""

import json

import numpy as np
import pytest
import scipy.sparse as sp

import gsoccp
from tests.sparse.samples import fclib_file, heap

BODIES = heap(np.random.default_rng(0), 3, 2, 0.4)
ARRAYS = {name: getattr(BODIES, name) for name in ("M", "H", "f", "w", "mu")}
PUCK = {"M": 2 * np.eye(3), "H": np.eye(3), "f": [-4, 6, 8], "mu": 0.5}


def solution(contact, **options):
    (found,) = gsoccp.solve({"contact": contact}, options).solutions
    return found


def test_it_is_answered_as_the_file_is(tmp_path):
    vectors = {name: ARRAYS[name] for name in ("f", "w", "mu")}
    (path := tmp_path / "step.hdf5").write_bytes(fclib_file("global", 3, {"M": BODIES.M, "H": BODIES.H}, vectors))
    found = solution(ARRAYS)
    assert found == gsoccp.solve_file(path).solutions[0]
    assert BODIES.error(np.array(found.x[: len(BODIES.w)])) < 1e-8


@pytest.mark.parametrize(
    "write",
    [
        lambda H: H.tolist(),
        sp.csc_array,
        sp.coo_matrix,
        lambda H: {"format": "dense", "shape": H.shape, "order": "column", "values": H.T.tolist()},
        lambda H: {"format": "dense", "shape": H.shape, "order": "column", "values": H.ravel("F")},
    ],
)
def test_a_rectangular_matrix_in_any_spelling_survives_json(write):
    problem = gsoccp.Problem(contact=ARRAYS | {"H": write(BODIES.H.toarray()), "M": BODIES.M.diagonal()})
    assert solution(json.loads(problem.model_dump_json())["contact"]).x == solution(ARRAYS).x


@pytest.mark.parametrize("criterion", ["strict", "contact_error"])
@pytest.mark.parametrize("H", [None, [], [[], [], []], np.zeros((3, 0)), sp.csr_array((3, 0))])
def test_a_step_with_no_contacts_is_free_flight(H, criterion):
    result = gsoccp.solve({"contact": PUCK | {"H": H, "w": [], "mu": []}}, {"criterion": criterion})
    assert result.solutions[0].v == pytest.approx([-2, 3, 4])
    assert result.solutions[0].contact.states == []
    assert result.summary.starts == 1


@pytest.mark.parametrize("options", [{}, {"criterion": "contact_error", "tolerance": 1e-4}])
@pytest.mark.parametrize("contacts", [0, 1])
def test_dependent_joints_give_the_velocities_of_independent_ones_and_small_forces(contacts, options):
    rng = np.random.default_rng(3)
    joints, root = rng.normal(size=(6, 2)), rng.normal(size=(6, 6))
    step = {"M": root @ root.T + np.eye(6), "f": rng.normal(size=6), "mu": [0.5] * contacts}
    step |= {"H": rng.normal(size=(6, 3)), "w": [-1, 0.2, 0]} if contacts else {}
    closed = step | {"G": joints @ [[1, 0, 0.3], [0, 1, 0.7]]}
    expected = solution(step | {"G": joints})
    prepared = gsoccp.prepare({"contact": closed}, options).solve().solutions[0]
    for found in (solution(closed, **options), prepared):
        assert found.v == pytest.approx(expected.v, abs=1e-3 if options and contacts else 1e-12)
        assert np.abs(found.x).max() < 10 * np.abs(expected.x).max()
    assert gsoccp.solve({"contact": closed | {"b": [0, 0, 0.01]}}, options | {"starts": 1}).outcome != "solved"


def test_joints_and_rolling():
    found = solution(PUCK | {"G": [0, 0, 1]})
    assert found.v == pytest.approx([0, 2, 0])
    assert found.x[-1] == pytest.approx(-8)
    wheel = solution({"M": [1, 1, 1], "H": np.eye(3), "f": [-2, 0.5, 3], "mu": 0.5, "mu_r": 0.25})
    assert wheel.v == pytest.approx([0, 0, 2.5])
    assert wheel.contact.states == ["rolling"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"H": BODIES.H.T}, "contact.H: .*not its transpose"),
        ({"M": np.eye(3)}, "contact.M: is 3 by 3"),
        ({"w": [1, 2]}, "contact.w"),
        ({"mu": 0.5}, "contact.mu: .*`dim`"),
        ({"mu": None}, "contact.mu: is required"),
        ({"mu": -BODIES.mu}, r"contact.mu\[0\]"),
        ({"H": None, "w": None}, "contact.H: is empty"),
        ({"W": 1}, "local form"),
    ],
)
def test_what_does_not_fit_is_named(change, message):
    with pytest.raises(gsoccp.InvalidInput, match=message):
        solution(ARRAYS | change)


def test_it_is_the_whole_problem():
    with pytest.raises(gsoccp.InvalidInput, match=r"problem\.F: cannot stand beside `contact`"):
        gsoccp.solve({"contact": PUCK, "F": ["x1"]})


def test_in_a_batch_and_in_a_check():
    first, second = gsoccp.solve_batch([{"contact": PUCK}, {"contact": ARRAYS | {"mu": 0.4, "dim": 3}}])
    assert first.solutions[0].v == pytest.approx([0, 2.4, 3.2])
    assert gsoccp.check({"contact": ARRAYS}, second.solutions[0].x).solved
