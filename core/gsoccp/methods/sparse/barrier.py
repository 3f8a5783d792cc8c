"""The kernels of the interior point method, for intervals and second-order cones.

Slacks s stand for G - lower or G, and multipliers z for F. Both have 2n entries; the second n belong to upper bounds,
where s stands for upper - G and z for -F. A cone is scaled as Nesterov and Todd do: W s = W⁻¹z = λ, where W has the
eigenvalues η·ω and η/ω along (1, ±axis), and η elsewhere. A step solves

    W ds + W⁻¹dz = λ \\ (target·e - correction) - λ,

which has the form of `cones.slopes` with P = (I + W²)⁻¹. Every kernel takes each block's first row, and whether the
block is a cone; any other is an interval.
"""

import math
from typing import NamedTuple

import numpy as np

from gsoccp.compiled.arrays import Flags, Floats, Indices, Integers
from gsoccp.compiled.jit import inline, inner, kernel
from gsoccp.cones.discs import norm
from gsoccp.cones.slopes import write_cone_slopes

# The rows of the table. BOUND is infinite where there is none. A cone keeps η and ω in SCALING, at its first two rows.
SLACK, MULTIPLIER, SLACK_STEP, MULTIPLIER_STEP, BOUND, AXIS, SCALING, LAMBDA, CENTRING = range(9)
# A cone's s·z cancels, so it is held at this share of its heads' product, while smaller blocks go on down the path.
_LEAST_PRODUCT = 1e-13


class Barrier(NamedTuple):
    """Kernels take the table, since Python passes one array more quickly than nine. The rest are views of it."""

    table: Floats
    point: Floats  # s and z
    steps: Floats
    bounds: Floats


def new_barrier(bounds: Floats) -> Barrier:
    table = np.zeros((CENTRING + 1, bounds.size))
    table[BOUND] = bounds.ravel()
    return Barrier(table, table[SLACK : MULTIPLIER + 1], table[SLACK_STEP : MULTIPLIER_STEP + 1], table[BOUND])


@inline
def _determinant(v: Floats, head: int, end: int) -> float:
    tail = norm(v, head + 1, end)
    return (v[head] - tail) * (v[head] + tail)


@inner
def _stretch(v: Floats, axis: Floats, head: int, end: int, rest: float, first: float, second: float) -> None:
    """Multiply v's parts along (1, axis) and (1, -axis) by `first` and `second`, and what remains by `rest`."""
    along = 0.0
    for i in range(head + 1, end):
        along += axis[i] * v[i]
    plus, minus = first * (v[head] + along) / 2, second * (v[head] - along) / 2
    v[head] = plus + minus
    for i in range(head + 1, end):
        v[i] = rest * (v[i] - along * axis[i]) + (plus - minus) * axis[i]


@inline
def _slopes(eta: float, omega: float) -> tuple[float, float, float]:
    return 1 / (1 + eta * eta), 1 / (1 + (eta * omega) * (eta * omega)), 1 / (1 + (eta / omega) * (eta / omega))


@kernel
def sum_products(start: Indices, is_cone: Flags, table: Floats) -> tuple[float, float]:
    """The gap s·z above its floor, and that floor, which `_LEAST_PRODUCT` sets."""
    s, z, n, total, floor = table[SLACK], table[MULTIPLIER], table.shape[1] // 2, 0.0, 0.0
    for block in range(len(start) - 1):
        head, end = start[block], start[block + 1]
        product, least = s[n + head] * z[n + head], _LEAST_PRODUCT * s[head] * z[head] * is_cone[block]
        for i in range(head, end):
            product += s[i] * z[i]
        total += max(product - 4 * least, 0.0)  # a block that is held near its floor counts as done
        floor += least
    return total, floor


@kernel
def scale_cones(
    start: Indices, is_cone: Flags, table: Floats, slope_ptr: Integers, slope_rows: Integers, slopes: Floats
) -> None:
    s, z, axis, n = table[SLACK], table[MULTIPLIER], table[AXIS], table.shape[1] // 2
    for block in range(len(start) - 1):
        head, end = start[block], start[block + 1]
        if not is_cone[block]:
            # A row with no bound has z = 0, and an equation has s = 0.
            slopes[slope_ptr[head]] = 1 / (1 + z[head] / s[head] + z[n + head] / s[n + head])
            continue
        s_size, z_size, product = math.sqrt(_determinant(s, head, end)), math.sqrt(_determinant(z, head, end)), 0.0
        for i in range(head, end):
            axis[i], table[LAMBDA, i] = z[i] / z_size - s[i] / s_size, s[i]
            product += s[i] * z[i]
        tail = norm(axis, head + 1, end)
        for i in range(head + 1, end):
            axis[i] = axis[i] / tail if tail > 0 else 0.0
        tail /= math.sqrt(2 * (1 + product / (s_size * z_size)))
        eta, omega = math.sqrt(z_size / s_size), tail + math.sqrt(1 + tail * tail)
        table[SCALING, head], table[SCALING, head + 1] = eta, omega
        _stretch(table[LAMBDA], axis, head, end, eta, eta * omega, eta / omega)
        write_cone_slopes(slope_ptr, slope_rows, slopes, axis, head, end, _slopes(eta, omega))


@kernel
def form_right_side(
    start: Indices,
    is_cone: Flags,
    table: Floats,
    values: Floats,
    target: float,
    weight: float,
    share: float,
    out: Floats,
) -> None:
    """Aim at s∘z = target·e, less `weight` times the product of the last steps, which are used up.

    The step removes a `share` of what s and z differ from G and F.
    """
    s, z, n = table[SLACK], table[MULTIPLIER], len(out)
    for block in range(len(start) - 1):
        head, end = start[block], start[block + 1]
        if is_cone[block]:
            eta, omega = table[SCALING, head], table[SCALING, head + 1]
            _centre_cone(table, head, end, max(target, _LEAST_PRODUCT * s[head] * z[head]), weight, eta, omega)
            for i in range(head, end):
                out[i] = table[CENTRING, i] - z[i] + share * (z[i] - values[i] + values[n + i] - s[i])
            p0, p1, p2 = _slopes(eta, omega)
            _stretch(out, table[AXIS], head, end, p0, p1, p2)
            for i in range(head, end):
                out[i] -= share * (values[n + i] - s[i])
        elif s[head] == 0:
            out[head] = share * (table[BOUND, head] - values[n + head])
        else:
            total, diagonal = -share * values[head], 1.0
            for side in range(2):
                i, sign = head + side * n, 1 - 2 * side
                if z[i] > 0:
                    table[CENTRING, i] = (target - weight * table[SLACK_STEP, i] * table[MULTIPLIER_STEP, i]) / s[i]
                    infeasibility = share * (sign * (values[n + head] - table[BOUND, i]) - s[i])
                    total += sign * (table[CENTRING, i] - z[i] / s[i] * infeasibility - (1 - share) * z[i])
                    diagonal += z[i] / s[i]
            out[head] = total / diagonal


@inline
def _centre_cone(table: Floats, head: int, end: int, target: float, weight: float, eta: float, omega: float) -> None:
    """CENTRING = W (λ \\ (target·e - weight·(W ds)∘(W⁻¹dz)))."""
    ds, dz, point, out = table[SLACK_STEP], table[MULTIPLIER_STEP], table[LAMBDA], table[CENTRING]
    _stretch(ds, table[AXIS], head, end, eta, eta * omega, eta / omega)
    _stretch(dz, table[AXIS], head, end, 1 / eta, 1 / (eta * omega), omega / eta)
    first, across = target - weight * ds[head] * dz[head], 0.0
    for i in range(head + 1, end):
        out[i] = -weight * (ds[head] * dz[i] + dz[head] * ds[i])
        first, across = first - weight * ds[i] * dz[i], across + point[i] * out[i]
    out[head] = (point[head] * first - across) / _determinant(point, head, end)
    for i in range(head + 1, end):
        out[i] = (out[i] - out[head] * point[i]) / point[head]
    _stretch(out, table[AXIS], head, end, eta, eta * omega, eta / omega)


@kernel
def recover_steps(start: Indices, is_cone: Flags, table: Floats, values: Floats, change: Floats, share: float) -> None:
    """Fill the steps of s and z, from the `change` in F and G over the full step."""
    s, z, ds, dz, n = table[SLACK], table[MULTIPLIER], table[SLACK_STEP], table[MULTIPLIER_STEP], len(values) // 2
    for block in range(len(start) - 1):
        head, end = start[block], start[block + 1]
        if is_cone[block]:
            for i in range(head, end):
                ds[i], dz[i] = change[n + i] + share * (values[n + i] - s[i]), change[i] + share * (values[i] - z[i])
                ds[n + i] = 0.0
            continue
        for side in range(2):
            i, sign = head + side * n, 1 - 2 * side
            if z[i] > 0 and s[i] > 0:
                ds[i] = sign * change[n + head] + share * (sign * (values[n + head] - table[BOUND, i]) - s[i])
                dz[i] = table[CENTRING, i] - z[i] - z[i] / s[i] * ds[i]
            else:
                ds[i] = dz[i] = 0.0


@kernel
def step_to_boundary(start: Indices, is_cone: Flags, table: Floats) -> float:
    """The longest step that keeps s and z in their cones."""
    s, z, ds, dz, rate = table[SLACK], table[MULTIPLIER], table[SLACK_STEP], table[MULTIPLIER_STEP], 0.0
    for block in range(len(start) - 1):
        head, end = start[block], start[block + 1]
        if is_cone[block]:
            rate = max(rate, max(_approach_rate(s, ds, head, end), _approach_rate(z, dz, head, end)))
            continue
        for side in range(2):
            i = head + side * (len(s) // 2)
            if z[i] > 0 and s[i] > 0:
                rate = max(rate, max(-ds[i] / s[i], -dz[i] / z[i]))
    return 1 / rate


@inner
def _approach_rate(v: Floats, step: Floats, head: int, end: int) -> float:
    """Minus the step's least eigenvalue, after the hyperbolic rotation that takes v to e."""
    size, first, squares = math.sqrt(_determinant(v, head, end)), v[head] * step[head], 0.0
    for i in range(head + 1, end):
        first -= v[i] * step[i]
    shift = (first / size + step[head]) / (v[head] + size)
    for i in range(head + 1, end):
        squares += (step[i] - shift * v[i]) * (step[i] - shift * v[i])
    return (math.sqrt(squares) - first / size) / size
