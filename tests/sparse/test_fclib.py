"""FCLIB files: every layout, and files that are broken or that point elsewhere."""

import h5py
import numpy as np
import pytest
import scipy.sparse as sp

import gsoccp
from gsoccp.formats.fclib import read_fclib
from gsoccp.schema.errors import InvalidInput
from tests.sparse.samples import fclib_file, heap, siconos_error

BODIES = heap(np.random.default_rng(0), 3, 2)
W, Q = BODIES.condensed()
FORCES = len(Q)


def local_file(edit=None, storage="csr", matrix=W):
    return fclib_file("local", 3, {"W": matrix}, {"q": Q, "mu": BODIES.mu}, storage, edit)


def global_file(bodies, **more):
    matrices = {"M": bodies.M, "H": bodies.H} | {name: part for name, part in more.items() if name.isupper()}
    vectors = {"f": bodies.f, "w": bodies.w, "mu": bodies.mu} | {name: more[name] for name in more if name.islower()}
    return fclib_file("global", bodies.dim, matrices, vectors, "coo")


@pytest.fixture
def solve(tmp_path):
    def solve_bytes(data):
        (tmp_path / "problem.hdf5").write_bytes(data)
        result = gsoccp.solve_file(tmp_path / "problem.hdf5")
        assert result.outcome == "solved"
        return result, np.array(result.solutions[0].x)

    return solve_bytes


@pytest.mark.parametrize("storage", ["csr", "csc", "coo"])
def test_each_storage_gives_the_matrix_and_not_its_transpose(storage):
    matrix = sp.csr_array(W + sp.eye_array(FORCES, k=1))
    problem, _ = read_fclib(local_file(storage=storage, matrix=matrix))
    assert np.array_equal(problem.F.csr().toarray(), matrix.toarray())
    assert np.array_equal(problem.F.vector(), Q)


@pytest.mark.parametrize(("dim", "side", "mu"), [(3, 3, 0.5), (2, 3, 0.5), (3, 3, 0), (3, 4, 0.3)])
def test_a_global_problem_solves_its_condensed_form_too(solve, dim, side, mu):
    bodies = heap(np.random.default_rng(1), dim, side, mu)
    if side == 4:  # few contacts among many bodies, which are then eliminated
        bodies = bodies._replace(H=bodies.H[:, :150], w=bodies.w[:150], mu=bodies.mu[:50])
    result, x = solve(global_file(bodies))
    r, v = np.split(x, [len(bodies.w)])
    assert result.solutions[0].v == v.tolist()
    assert bodies.M @ v == pytest.approx(bodies.H @ r + bodies.f, abs=1e-13)
    assert result.solutions[0].contact.error == pytest.approx(bodies.error(r), abs=1e-13)
    assert bodies.error(r) < 1e-8


def test_bodies_at_rest_with_the_last_steps_noise_in_f(solve):
    """A stack of point masses, each of which sticks on the one below."""
    H = sp.eye_array(12) - sp.eye_array(12, k=3)
    f = np.tile([-9.81e-4, 0, 0], 4) + np.random.default_rng(0).normal(size=12) * 1e-20
    stack = BODIES._replace(M=sp.eye_array(12) / 3, H=H, f=f, w=np.zeros(12), mu=np.full(4, 0.3))
    assert solve(global_file(stack))[1][:12:3] == pytest.approx(9.81e-4 * np.arange(4, 0, -1))


@pytest.mark.parametrize("triangle", [sp.triu, sp.tril])
def test_one_triangle_of_the_mass_matrix_is_mirrored_with_a_note(solve, triangle):
    coupled = BODIES._replace(M=BODIES.M + 1e-3 * (sp.eye_array(48, k=1) + sp.eye_array(48, k=-1)))
    result, x = solve(global_file(coupled._replace(M=triangle(coupled.M))))
    assert "mirrored" in result.message
    assert coupled.error(x[:FORCES]) < 1e-8
    assert "mirrored" not in solve(global_file(coupled))[0].message


def test_a_global_problem_with_joints(solve):
    G, b = sp.eye_array(48, 4, k=-12) - sp.eye_array(48, 4, k=-30), np.array([0.1, 0, -0.2, 0])
    result, x = solve(global_file(BODIES, G=G, b=b))
    r, v, multipliers = np.split(x, [FORCES, FORCES + 48])
    assert result.solutions[0].v == v.tolist()
    assert G.T @ v == pytest.approx(-b, abs=1e-12)
    assert BODIES.M @ v == pytest.approx(BODIES.H @ r + G @ multipliers + BODIES.f, abs=1e-12)
    assert BODIES._replace(f=BODIES.f + G @ multipliers).error(r) < 1e-8


def test_a_local_problem_with_joints(solve):
    G, mobility = sp.eye_array(48, 2, k=-13), sp.diags_array(1 / BODIES.M.diagonal())
    V, R, s = BODIES.H.T @ mobility @ G, G.T @ mobility @ G, G.T @ mobility @ BODIES.f
    _, x = solve(fclib_file("local", 3, {"W": W, "V": V, "R": R}, {"q": Q, "mu": BODIES.mu, "s": s}))
    r, multipliers = np.split(x, [FORCES])
    assert V.T @ r + R @ multipliers == pytest.approx(-s, abs=1e-11)
    assert siconos_error(W, Q + V @ multipliers, BODIES.mu, r) < 1e-8


def test_a_rolling_file_is_read(solve):
    vectors = {"f": [-2, 0.5, 0, 3, 0], "w": np.zeros(5), "mu": [0.5], "mu_r": [0.25]}
    result, _ = solve(fclib_file("global_rolling", 5, {"M": np.eye(5), "H": np.eye(5)}, vectors))
    assert result.solutions[0].v == pytest.approx([0, 0, 0, 2.5, 0])
    assert result.solutions[0].contact.states == ["rolling"]


def test_a_guess_is_the_start_and_what_is_not_used_is_named(solve):
    cold, r = solve(local_file())

    def with_guess(guess):
        def edit(group):
            group.file["guesses/1/r"], group.file["solution/r"], group["vectors/extra"] = guess, r, [1.0]

        return solve(local_file(edit))[0]

    assert with_guess(r).summary.iterations.max == 0 < cold.summary.iterations.max
    assert "Not used from the file: extra, solution." in with_guess(r).message
    assert "extra, solution, guesses." in with_guess(r[:5]).message


def test_triplets_that_may_be_transposed_get_a_note(solve):
    def message(matrix, storage):
        return solve(fclib_file("local", 3, {"W": matrix}, {"q": [-1, 0, 0], "mu": [0.5]}, storage))[0].message

    skewed = np.eye(3) + 0.1 * np.eye(3, k=1)
    assert "fclib.h" in message(skewed, "coo")
    assert "fclib.h" not in message(skewed, "csr") + message(np.eye(3), "coo")


def replaced(name, value=None, **storage):
    def edit(group):
        del group[name]
        if storage:
            group.create_dataset(name, data=value, **storage)
        elif value is not None:
            group[name] = value

    return edit


def changed(name, index, value):
    return lambda group: group[name].__setitem__(index, value)


def test_a_compressed_file_with_plain_scalars_is_read():
    def edit(group):
        replaced("vectors/q", Q, compression="gzip", shuffle=True)(group)
        replaced("spacedim", 3)(group)

    assert np.array_equal(read_fclib(local_file(edit))[0].F.vector(), Q)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (replaced("W"), "fclib_local/W: is missing"),
        (replaced("W", [1.0]), "W: expected a group"),
        (replaced("spacedim", [4]), "spacedim: is 4"),
        (replaced("spacedim", [2.5]), "spacedim: expected whole numbers"),
        (replaced("vectors/q", Q[1:]), f"q: has length {FORCES - 1}, but {FORCES}"),
        (replaced("vectors/q", "text"), "q: expected an array of real numbers"),
        (replaced("vectors/mu", np.zeros(0)), "no contact"),
        (replaced("vectors/mu", shape=(10**12,), dtype=float, chunks=(8,)), "more than the limit"),
        (replaced("W/x", [1.0]), "x: has length 1"),
        (changed("vectors/q", 2, np.nan), "q: entry 2 is nan"),
        (changed("vectors/mu", 1, -0.1), "mu: entry 1 is a negative"),
        (changed("W/m", 0, 5), f"W: is 5 by {FORCES}"),
        (changed("W/nz", 0, -3), "nz: is -3"),
        (changed("W/nz", 0, 2**30), "p: has length"),
        (changed("W/i", 3, FORCES), f"i: entry 3 is {FORCES}, outside"),
        (changed("W/i", 3, -1), "i: entry 3 is -1, outside"),
        (changed("W/p", 1, 10**6), "p: must start at 0, never fall"),
        (lambda group: group.file.move("fclib_local", "other"), "no group `fclib_local`"),
    ],
)
def test_a_broken_file_names_its_fault(edit, message):
    with pytest.raises(InvalidInput, match=message):
        read_fclib(local_file(edit))


def test_a_file_cut_short_is_refused():
    with pytest.raises(InvalidInput, match="damaged or cut short"):
        read_fclib(local_file()[:3000])


@pytest.mark.parametrize("way", ["soft link", "external link", "external storage", "virtual", "plugin"])
def test_nothing_outside_the_file_is_read(tmp_path, way):
    """Each target exists and holds the right numbers, so that a reader which followed it would succeed."""
    other, raw = str(tmp_path / "other.h5"), str(tmp_path / "q.raw")
    Q.tofile(raw)
    with h5py.File(other, "w") as file:
        file["q"] = Q

    def edit(group):
        group.move("vectors/q", "moved")
        if way.endswith("link"):
            group["vectors/q"] = h5py.SoftLink("/fclib_local/moved") if "soft" in way else h5py.ExternalLink(other, "q")
        elif way == "external storage":
            group.create_dataset("vectors/q", Q.shape, float, external=[(raw, 0, Q.nbytes)])
        elif way == "virtual":
            layout = h5py.VirtualLayout(Q.shape, float)
            layout[:] = h5py.VirtualSource(other, "q", Q.shape)
            group.create_virtual_dataset("vectors/q", layout)
        else:
            group.create_dataset("vectors/q", Q.shape, float, compression=32004, allow_unknown_filter=True)

    with pytest.raises(InvalidInput, match=f"q: .*{way.split()[-1]}.*never"):
        read_fclib(local_file(edit))
