"""Vectors of quadratic polynomials in u, with enough arithmetic to write a formulation as the paper prints it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gsoccp.compiled.arrays import Floats, Integers

# The entry of u that holds the constant 1. Its real place is known only when all the variables are.
ONE = -1


class Monomials(NamedTuple):
    """Entry `row[k]` of the vector gains `coefficient[k] · u[first[k]] · u[second[k]]`. ONE comes second."""

    row: Integers
    coefficient: Floats
    first: Integers
    second: Integers


@dataclass(frozen=True)
class Polynomial:
    """Sums work on any two of one size. Indexing and products need linear ones that `summed` has not touched."""

    size: int
    parts: tuple[Monomials, ...]

    # NumPy then leaves `array * polynomial` to `__rmul__`.
    __array_ufunc__ = None

    @classmethod
    def entries(cls, places: Integers) -> "Polynomial":
        size = len(places)
        return cls(size, (Monomials(np.arange(size), np.ones(size), places, np.full(size, ONE)),))

    def lift(self, other: "Polynomial | Floats | float") -> "Polynomial":
        return other if isinstance(other, Polynomial) else Polynomial.entries(np.full(self.size, ONE))._scaled(other)

    def __getitem__(self, rows: Integers) -> "Polynomial":
        order = np.arange(len(rows))
        parts = (Monomials(order, part.coefficient[rows], part.first[rows], part.second[rows]) for part in self.parts)
        return Polynomial(len(rows), tuple(parts))

    def __add__(self, other: "Polynomial | float") -> "Polynomial":
        return Polynomial(self.size, self.parts + self.lift(other).parts)

    def __sub__(self, other: "Polynomial | float") -> "Polynomial":
        return self + self.lift(other)._scaled(-1)

    def __rsub__(self, other: float) -> "Polynomial":
        return self._scaled(-1) + other

    def __mul__(self, other: "Polynomial | Floats | float") -> "Polynomial":
        if not isinstance(other, Polynomial):
            return self._scaled(other)
        return Polynomial(self.size, tuple(_product(a, b) for a in self.parts for b in other.parts))

    def __rmul__(self, other: Floats | float) -> "Polynomial":
        return self._scaled(other)

    def summed(self, groups: Integers, size: int) -> "Polynomial":
        """Entry g is the sum of the entries whose group is g."""
        return Polynomial(size, tuple(part._replace(row=groups[part.row]) for part in self.parts))

    def monomials(self) -> Monomials:
        return Monomials(*map(np.concatenate, zip(*self.parts, strict=True)))

    def _scaled(self, factor: Floats | float) -> "Polynomial":
        factors = np.broadcast_to(factor, self.size)
        parts = (part._replace(coefficient=part.coefficient * factors[part.row]) for part in self.parts)
        return Polynomial(self.size, tuple(parts))


def _product(a: Monomials, b: Monomials) -> Monomials:
    return Monomials(a.row, a.coefficient * b.coefficient, np.maximum(a.first, b.first), np.minimum(a.first, b.first))
