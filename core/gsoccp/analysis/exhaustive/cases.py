"""What complementarity says about the intervals of F and G, and its cases.

A block's head, unless it is a second-order cone's, has G at its lower bound, or F = 0, or G at its upper bound. The
other rows form discs: ‖g‖ ≤ R = μ·g₀, with ‖f‖·g + R·f = 0. A second-order cone is a disc in which f₀ - ‖f‖ and g₀ are
complementary. `values` has F's rows, then G's.
"""

import math
from typing import NamedTuple

import numpy as np

from gsoccp.analysis.exhaustive.propagation import factor, leg, narrow
from gsoccp.arithmetic import intervals as iv
from gsoccp.arithmetic.intervals import Interval
from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.compiled.bundles import bundle
from gsoccp.compiled.jit import inline, inner
from gsoccp.cones.product import Cones
from gsoccp.schema.cones.layout import LOWER, MU, UPPER

_NONPOSITIVE = (-math.inf, 0.0)
_CENTRE, _RADIUS = range(2)


@bundle
class Conditions(NamedTuple):
    scalar_rows: Integers
    bounds: Floats  # for each of those: the lower and the upper bound, each as a centre and a radius
    discs: Integers  # for each: the head's row, the first row, the end, and whether F lies in the same cone
    mu: Floats  # for each disc: a centre and a radius


def read_conditions(cones: Cones, radii: Floats) -> Conditions:
    discs, heads = cones.discs(), cones.start[:-1].astype(np.int64)
    scalar = ~np.isin(heads, discs.head[discs.self_dual])
    bounds = np.stack([numbers[scalar][:, [LOWER, UPPER]] for numbers in (cones.constants, radii)], axis=-1)
    mu_radii = cones._replace(constants=np.hstack([cones.constants[:, :MU], radii[:, MU:]])).discs().mu
    table = np.column_stack([discs.head, discs.first, discs.first + discs.width, discs.self_dual]).astype(np.int64)
    return Conditions(heads[scalar], bounds.copy("C"), table, np.column_stack([discs.mu, mu_radii]))


@inner
def _bound(conditions: Conditions, k: int, side: int) -> Interval:
    return iv.around(conditions.bounds[k, side, _CENTRE], conditions.bounds[k, side, _RADIUS])


@inner
def through_cones(conditions: Conditions, values: Floats) -> bool:
    """Narrow the values to complementary pairs. False if there is none."""
    n = len(values) // 2
    for k in range(len(conditions.scalar_rows)):
        row, lower, upper = conditions.scalar_rows[k], _bound(conditions, k, LOWER), _bound(conditions, k, UPPER)
        G = iv.intersect(iv.load(values, n + row), (lower[0], upper[1]))
        on_lower, on_upper = (G[0] <= lower[1]) & (lower[1] > -math.inf), (G[1] >= upper[0]) & (upper[0] < math.inf)
        if not narrow(values, row, (-math.inf if on_upper else 0.0, math.inf if on_lower else 0.0)):
            return False
        allowed = lower if values[row, 0] > 0 else upper if values[row, 1] < 0 else G
        if not narrow(values, n + row, iv.intersect(G, allowed)):
            return False
    for k in range(len(conditions.discs)):
        mu = iv.maximum(iv.around(conditions.mu[k, _CENTRE], conditions.mu[k, _RADIUS]), iv.ZERO)
        if not _through_disc(conditions.discs[k], mu, values[:n], values[n:]):
            return False
    return True


@inner
def _squares(values: Floats, first: int, end: int, without: int) -> Interval:
    total = iv.ZERO
    for i in range(first, end):
        total = total if i == without else iv.add(total, iv.square(iv.load(values, i)))
    return total


@inner
def _through_disc(disc: Integers, mu: Interval, F: Floats, G: Floats) -> bool:
    head, first, end, self_dual = disc[0], disc[1], disc[2], disc[3] != 0
    f_length, g_length = iv.sqrt(_squares(F, first, end, end)), iv.sqrt(_squares(G, first, end, end))
    if self_dual:
        pressed = G[head, 0] > 0
        if not narrow(F, head, (f_length[0], f_length[1] if pressed else math.inf)):
            return False
        f_length = iv.intersect(f_length, (F[head, 0] if pressed else 0.0, F[head, 1]))
        if not narrow(G, head, iv.ZERO if F[head, 0] > f_length[1] else iv.NONNEGATIVE):
            return False
    radius = iv.multiply(mu, iv.load(G, head))
    radius = iv.intersect(radius, (g_length[0], g_length[1] if f_length[0] > 0 else math.inf))
    g_length = iv.intersect(g_length, (radius[0] if f_length[0] > 0 else 0.0, radius[1]))
    if iv.is_empty(radius) or not narrow(G, head, factor(iv.load(G, head), mu, radius)):
        return False
    if g_length[1] < radius[0]:
        f_length = iv.ZERO
    for i in range(first, end):
        f = leg(iv.load(F, i), f_length, _squares(F, first, end, i))
        g = leg(iv.load(G, i), g_length, _squares(G, first, end, i))
        if iv.is_empty(f) | iv.is_empty(g):
            return False
        product = iv.intersect(iv.multiply(f_length, g), iv.negate(iv.multiply(radius, f)))
        if iv.is_empty(product) or not narrow(G, i, factor(g, f_length, product)):
            return False
        if not narrow(F, i, factor(f, radius, iv.negate(product))):
            return False
    return True


@inline
def _within(a: Interval, b: Interval) -> bool:
    return (b[0] <= a[0]) & (a[1] <= b[1])


@inner
def split_case(conditions: Conditions, one: Floats, other: Floats) -> bool:
    """Given two copies of the values, put G of the first open row on a bound in one, and rule that out in the other."""
    n = len(one) // 2
    for k in range(len(conditions.scalar_rows)):
        row, lower, upper = conditions.scalar_rows[k], _bound(conditions, k, LOWER), _bound(conditions, k, UPPER)
        F, G = iv.load(one, row), iv.load(one, n + row)
        if not (_within(F, iv.ZERO) | _within(G, lower) | _within(G, upper)):
            pressing = iv.NONNEGATIVE if F[1] > 0 else _NONPOSITIVE
            narrow(one, n + row, lower if F[1] > 0 else upper)
            narrow(one, row, pressing)
            narrow(other, row, iv.negate(pressing))
            return True
    return False
