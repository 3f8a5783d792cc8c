"""A block's natural map in any precision, as smooth equations: those of one case of the projection of z = G - f.

`constants` is the block's row of `Cones.constants`. The case is given by the signs of the block's `margins`.
"""

from collections.abc import Iterator

from flint import arb

from gsoccp.arithmetic.multiprecision import VALUE, ZERO, Row, combine
from gsoccp.schema.cones.layout import DISCS, INTERVAL, LOWER, MU, SECOND_ORDER, UPPER, WIDTH


def margins(kind: int, constants: list[arb], f: list[Row], G: list[Row]) -> list[arb]:
    """All are positive where z is inside the set."""
    z = [of_G[VALUE] - of_f[VALUE] for of_f, of_G in zip(f, G, strict=True)]
    if kind == INTERVAL:
        return [z[0] - constants[LOWER], constants[UPPER] - z[0]]
    if kind == SECOND_ORDER:
        return [z[0] - _norm(z[1:]), z[0] + _norm(z[1:])]
    return [z[0], *(mu * z[0] - _norm(z[rows]) for rows, mu in _discs(constants))]


def equations(kind: int, constants: list[arb], f: list[Row], G: list[Row], positive: list[bool]) -> list[Row]:
    if all(positive):
        return f
    if kind == INTERVAL:
        return [combine((1, G[0]), (-1, {VALUE: constants[UPPER if positive[0] else LOWER]}))]
    if not positive[1 if kind == SECOND_ORDER else 0]:
        return G
    z = [combine((1, of_G), (-1, of_f)) for of_f, of_G in zip(f, G, strict=True)]
    if kind == SECOND_ORDER:
        length = _length(z[1:])
        radius = combine((arb(0.5), z[0]), (arb(0.5), length))
        return [combine((1, G[0]), (-1, radius)), *_on_circle(G[1:], z[1:], radius)]
    found = [f[0]]
    for (rows, mu), sticks in zip(_discs(constants), positive[1:], strict=True):
        found += f[rows] if sticks else _on_circle(G[rows], z[rows], combine((mu, z[0])))
    return found


def _discs(constants: list[arb]) -> Iterator[tuple[slice, arb]]:
    width = round(float(constants[WIDTH]))
    for k in range(round(float(constants[DISCS]))):
        yield slice(1 + k * width, 1 + (k + 1) * width), constants[MU + k]


def _norm(vector: list[arb]) -> arb:
    return sum((entry * entry for entry in vector), ZERO).mid().sqrt()


def _length(z: list[Row]) -> Row:
    """‖z‖ is the product of z with its own direction, and so is its gradient."""
    norm = _norm([row[VALUE] for row in z])
    return combine(*((row[VALUE] / norm if norm > 0 else ZERO, row) for row in z))


def _on_circle(G: list[Row], z: list[Row], radius: Row) -> list[Row]:
    """G - radius·z/‖z‖. That term is homogeneous of degree 1, so its value combines as its gradient does."""
    length = _length(z)
    if not length[VALUE] > 0:
        return G
    shrink, directions = radius[VALUE] / length[VALUE], (row[VALUE] / length[VALUE] for row in z)
    return [
        combine((1, of_G), (-shrink, of_z), (-w, radius), (shrink * w, length))
        for of_G, of_z, w in zip(G, z, directions, strict=True)
    ]
