"""What every cone must satisfy. A new type of block is one more entry in BLOCKS."""

import itertools
import subprocess
import sys

import numpy as np
import pytest

from gsoccp.compiled.jit import kernel
from gsoccp.cones import product
from gsoccp.schema.cones.layout import LOWER, MU, blocks, join
from gsoccp.schema.problem import Problem
from gsoccp.schema.reading import read
from gsoccp.verdict.infeasibility.constraints import feasibility_constraints

BLOCKS = {
    "nonneg": {"type": "nonneg", "dim": 2},
    "free": {"type": "free", "dim": 1},
    "zero": {"type": "zero", "dim": 1},
    "box": {"type": "box", "dim": 4, "lower": [0.3, "-inf", -1, 1], "upper": ["inf", 1, 0.5, 1]},
    "soc": {"type": "soc", "dim": 4, "count": 2},
    "large soc": {"type": "soc", "dim": 10},
    "rotated": {"type": "rotated", "dim": 3},
    "coulomb": {"type": "coulomb", "dim": 3, "mu": [2, 0.3, 0]},
    "plane coulomb": {"type": "coulomb", "dim": 2, "mu": [0.5]},
    "rolling": {"type": "rolling", "dim": 5, "mu": [2, 0.3, 0], "mu_r": [0.1, 1, 0.5]},
    "plane rolling": {"type": "rolling", "dim": 3, "mu": [0.5, 1], "mu_r": 0},
}


@kernel
def other_forms(cones, high, low, size, precise, phi, identity, phi_slopes, smoothing):
    product.precise_natural_map(cones, high, low, size[: len(phi)], precise)
    product.fischer_burmeister(cones, high, size, smoothing, phi, identity, phi_slopes, len(high))
    return product.contact_error(cones, high, 1.0)[0]


@kernel
def enclose(cones, spread, box, rho, out, slopes):
    product.enclose_natural_map(cones, spread, box, rho, out, slopes)


class Cone:
    def __init__(self, block):
        entries = read(Problem, {"F": ["0"] * rows(block), "cones": [block]}).blocks
        self.cones = product.Cones.of(join([entry.layout() for entry in entries]))
        self.n = int(self.cones.start[-1])

    def points(self):
        """Heads are enlarged at random, so that every case of each projection is met."""
        random = np.random.default_rng(1)
        points = random.normal(size=(40, 2 * self.n))
        points[:, self.n + self.cones.start[:-1]] *= random.choice([1, 8], (40, 1))
        return points

    def natural(self, v, smoothing=0.0):
        """The natural map, and its Jacobian by F and G."""
        n, slopes, residual = self.n, self.cones.new_slopes(), np.empty(self.n)
        zeros = np.zeros(n)
        product.natural_map(self.cones, v, zeros, np.ones(n), zeros, zeros + smoothing, residual, slopes)
        stored = np.zeros((len(slopes.indptr) - 1,) * 2)
        stored[np.arange(len(stored)).repeat(np.diff(slopes.indptr)), slopes.indices] = slopes.entries
        P = stored[:n, :n] + stored[:n, n:] @ stored[n:, :n]
        return residual, np.hstack([P, np.eye(n) - P])

    def forms(self, v, low=0.0, smoothing=0.0):
        n = self.n
        forms = {"precise": np.empty(n), "phi": np.empty(n), "phi_slopes": np.empty((n, 2 * n))}
        outputs = forms["precise"], forms["phi"], np.eye(2 * n), forms["phi_slopes"]
        return forms | {"contact": other_forms(self.cones, v, 0 * v + low, np.ones(2 * n), *outputs, smoothing)}

    def enclosure(self, v, radius, spread=0.0):
        """Intervals of the natural map, and of P."""
        n, start = self.n, self.cones.start.astype(int)
        out, slopes, P = np.empty((n, 2)), np.empty((n, np.diff(start).max(), 2)), np.zeros((n, n, 2))
        spreads = np.full(self.cones.constants.shape, spread)
        enclose(self.cones, spreads, np.c_[v - radius, v + radius], np.ones(n), out, slopes)
        for head, end in itertools.pairwise(start):
            P[head:end, head:end] = slopes[head:end, : end - head]
        return out, P

    def pair(self, v):
        """The complementary F and G that have the same G - F."""
        return v - np.tile(self.natural(v)[0], 2)


def rows(block):
    return block["dim"] * block.get("count", 1) * len(block.get("mu", [1]))


def differences(function, v):
    return np.array([(function(v + step) - function(v - step)) / 2e-6 for step in 1e-6 * np.eye(len(v))]).T


@pytest.fixture(params=BLOCKS)
def cone(request):
    return Cone(BLOCKS[request.param])


@pytest.mark.parametrize("smoothing", [0.0, 0.1])
def test_the_natural_maps_slopes_match_differences(cone, smoothing):
    for v in cone.points()[:12]:
        expected = differences(lambda w: cone.natural(w, smoothing)[0], v)
        np.testing.assert_allclose(cone.natural(v, smoothing)[1], expected, atol=1e-7)


def test_the_fischer_burmeister_jacobian_matches_differences(cone):
    for v in cone.points()[:8]:
        expected = differences(lambda w: cone.forms(w, smoothing=0.1)["phi"], v)
        np.testing.assert_allclose(cone.forms(v, smoothing=0.1)["phi_slopes"], expected, atol=1e-7)


def test_every_measure_vanishes_on_complementary_pairs_and_nowhere_else(cone):
    for v in cone.points():
        pair, forms = cone.pair(v), cone.forms(v)
        at_pair = cone.forms(pair)
        for measure in (*(at_pair[name] for name in ("precise", "phi", "contact")), cone.natural(pair)[0]):
            np.testing.assert_allclose(measure, 0, atol=1e-12)
        np.testing.assert_allclose(product.violations(cone.cones, pair[None]), 0, atol=1e-12)
        assert min(np.abs(forms["precise"]).max(), np.abs(forms["phi"]).max()) > 1e-4
        assert np.abs(product.violations(cone.cones, v[None])).max() > 1e-6
        assert (forms["contact"] > 1e-4) == cone.cones.contacts().any()


def test_the_precise_natural_map_is_the_plain_one_in_any_unit(cone):
    homogeneous = not np.nan_to_num(cone.cones.row_bounds(), posinf=0, neginf=0).any()
    for v in cone.points():
        for unit in (1.0, 1e-200, 1e200) if homogeneous else (1.0,):
            np.testing.assert_allclose(cone.forms(v * unit)["precise"] / unit, cone.natural(v)[0], atol=1e-13)


def test_the_precise_natural_map_sees_what_doubles_round_away(cone):
    for v in cone.points():
        pair, low = cone.pair(v), 1e-22 * np.cos(np.arange(len(v)))
        rounding, jacobian = cone.forms(pair)["precise"], cone.natural(pair)[1]
        np.testing.assert_allclose(cone.forms(pair, low)["precise"] - rounding, jacobian @ low, atol=1e-28)


@pytest.mark.parametrize("radius", [0.0, 0.01, 0.3, 3.0])
def test_intervals_hold_the_natural_map_and_its_slopes_and_shrink_with_the_box(cone, radius):
    random = np.random.default_rng(0)
    for v in cone.points():
        out, P = cone.enclosure(v, radius)
        assert radius > 0 or max(np.ptp(out, axis=-1).max(), np.ptp(P, axis=-1).max()) < 1e-12
        for point in v + radius * random.choice([-1, -0.3, 0.5, 1], (5, len(v))):
            value, slopes = cone.forms(point)["precise"], cone.natural(point)[1][:, : cone.n]
            assert ((out[:, 0] <= value) & (value <= out[:, 1])).all()
            assert ((P[..., 0] - 1e-14 <= slopes) & (slopes <= P[..., 1] + 1e-14)).all()


def test_intervals_hold_uncertain_bounds_and_friction(cone):
    enclosures = [cone.enclosure(v, 0.0, 0.05)[0] for v in cone.points()]
    cone.cones.constants[cone.cones.contacts(), MU:] += 0.04
    cone.cones.constants[np.diff(cone.cones.start) == 1, LOWER] -= 0.04
    for v, out in zip(cone.points(), enclosures, strict=True):
        value = cone.forms(v)["precise"]
        assert ((out[:, 0] <= value) & (value <= out[:, 1])).all()


def test_the_feasibility_constraints_hold_where_the_margins_do(cone):
    constraints = feasibility_constraints(cone.cones, cone.n)
    ends = np.cumsum([constraints.equalities, constraints.inequalities, *constraints.cone_sizes])
    for v in cone.points():
        for point in (v, cone.pair(v), cone.pair(v) + np.where(np.arange(len(v)) == v.argmax(), v, 0)):
            zero, positive, *conic, _ = np.split(constraints.selection @ point - constraints.bounds, ends)
            slacks = [*-np.abs(zero), *positive, *(part[0] - np.linalg.norm(part[1:]) for part in conic)]
            assert (min(slacks) > -1e-12) == (product.violations(cone.cones, point[None])[0, :2].max() < 1e-12)


def test_an_unknown_kind_is_an_error():
    with pytest.raises(ValueError, match="unknown kind"):
        product.Cones.of(blocks(7, 1, 3))
    cone = Cone(BLOCKS["soc"])
    cone.cones.kind[1] = 7
    for compute in (cone.natural, cone.forms, lambda v: product.violations(cone.cones, v[None])):
        with pytest.raises(ValueError, match="unknown kind"):
            compute(np.ones(2 * cone.n))


def test_the_documents_load_no_numba():
    script = "import sys, gsoccp.schema.requests, gsoccp.schema.validation; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
