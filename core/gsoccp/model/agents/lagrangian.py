"""One agent's first-order conditions.

An agent who minimises f subject to s ≥ 0 or s = 0 has L = f - λ·s. A control's row is ∂L/∂control, and λ's row is s.
So λ is what the agent gains per unit added to s.

A constraint ‖u‖ ≤ h is the cone (h, u) ⊥ (λ, y), with L = f - λ·h - y·u.

Any other convex kink gets a variable t for its value, and multipliers that pick its subgradient:

    t = ‖u‖:      1 - y₀ = 0,   (t, u) ⊥ (y₀, y),   and -y·u stands for it in L
    t = max(aᵢ):  1 - Σwᵢ = 0,  t - aᵢ ⊥ wᵢ,        and Σwᵢaᵢ stands for it in L

These multipliers sum to 1, not to the kink's factor in L as those of an epigraph would. Then t is the kink's value even
where that factor is 0, as in a slack constraint, and a unique optimum stays an isolated solution.
"""

import heapq
from dataclasses import dataclass, field

from gsoccp.expressions.derivatives import Differentiator, Term
from gsoccp.expressions.operations import MIN
from gsoccp.model.agents.kinks import NORMS, Kinks
from gsoccp.model.agents.unknowns import Kind, Unknowns


@dataclass
class Player:
    """An agent's share of the derived problem, as places in x."""

    name: str
    objective: int  # the node, as it was written
    primal: list[int]  # the controls, and the kinks' values
    duals: list[range] = field(default_factory=list)  # a block of multipliers each
    kinks: dict[int, int] = field(default_factory=dict)  # the node whose value a variable t takes


class Lagrangian:
    def __init__(self, player: Player, unknowns: Unknowns, differentiator: Differentiator, kinks: Kinks) -> None:
        self._player, self._unknowns, self._kinks = player, unknowns, kinks
        self._differentiator, self._algebra = differentiator, differentiator.algebra
        self._places = {unknowns.node(place): place for place in player.primal}
        self._controls, self._known = set(self._places), dict[int, bool]()
        self._terms: list[Term] = []
        self._lifts: dict[int, tuple[int, str, list[int]]] = {}  # by kink: t's place, a label, its factors in L
        self._waiting: list[int] = []

    def uses_controls(self, node: int) -> bool:
        return self._differentiator.uses(node, self._controls, self._known)

    def constrain(self, name: str, larger: int, smaller: int, equality: bool) -> int:
        """larger ≥ smaller, or larger = smaller. Returns the multiplier's place."""
        algebra, unknowns = self._algebra, self._unknowns
        excess = [(larger, algebra.negate(algebra.one)), (smaller, algebra.one)]
        kinks, rest = ([], excess) if equality else self._kinks.split(excess, self.uses_controls)
        label = unknowns.fresh.take(name)
        if len(kinks) == 1 and algebra.graph.nodes[kinks[0][0]][0] in NORMS:
            tail = [algebra.multiply(kinks[0][1], argument) for argument in algebra.graph.arguments(kinks[0][0])]
            rows = [self._sum(self._scaled(rest, algebra.negate(algebra.one))), *tail]
            names = [label, *(unknowns.fresh.take(name, f"_y{k}") for k in range(1, len(rows)))]
            block = self._pair(len(rows), names, rows)
            self._terms += [(row, algebra.negate(unknowns.node(place))) for row, place in zip(rows, block, strict=True)]
            return block[0]
        (place,) = self._pair("free" if equality else "nonneg", [label], [-1])
        excess = self._enter(kinks, rest, unknowns.node(place), name)
        unknowns.rows[place] = self._sum(self._scaled(excess, algebra.negate(algebra.one)))
        return place

    def minimize(self, objective: Term) -> None:
        """After the constraints: fill the controls' rows."""
        constraints, self._terms = self._terms, []
        self._enter(*self._kinks.split([objective], self.uses_controls), self._algebra.one, self._player.name)
        while self._waiting:  # outer kinks first, so that an inner one has all of its factors
            self._lift(-heapq.heappop(self._waiting))
        gradient = self._differentiator.gradient([*self._terms, *constraints], self._controls)
        for node, place in self._places.items():
            self._unknowns.rows[place] = gradient.get(node, self._algebra.zero)

    def _enter(self, kinks: list[Term], rest: list[Term], weight: int, label: str) -> list[Term]:
        """Add the terms times `weight` to L. Returns them with a variable in each kink's place."""
        self._terms += self._scaled(rest, weight)
        for kink, factor in self._scaled(kinks, weight):
            if kink not in self._lifts:
                word = "norm" if self._algebra.graph.nodes[kink][0] in NORMS else "extreme"
                name = self._unknowns.fresh.take(label, f"_{word}{len(self._lifts) + 1}")
                self._lifts[kink] = self._unknowns.add("free", [name])[0], name, []
                self._player.primal.append(self._lifts[kink][0])
                self._player.kinks[self._lifts[kink][0]] = kink
                heapq.heappush(self._waiting, -kink)
            self._lifts[kink][2].append(factor)
        return [*rest, *((self._unknowns.node(self._lifts[kink][0]), factor) for kink, factor in kinks)]

    def _lift(self, kink: int) -> None:
        algebra, unknowns, (place, label, factors) = self._algebra, self._unknowns, self._lifts[kink]
        operation, arguments = algebra.graph.nodes[kink][0], algebra.graph.arguments(kink)
        value, weight = unknowns.node(place), algebra.total(factors)
        if operation in NORMS:
            names = [unknowns.fresh.take(label, f"_y{k}") for k in range(len(arguments) + 1)]
            head, *tail = map(unknowns.node, self._pair(len(names), names, [value, *arguments]))
            self._terms += self._scaled(list(zip(arguments, tail, strict=True)), algebra.negate(weight))
            unknowns.rows[place] = algebra.subtract(algebra.one, head)
            return
        shares = []
        for k, argument in enumerate(arguments, start=1):
            (row,) = self._pair("nonneg", [unknowns.fresh.take(label, f"_y{k}")], [-1])
            shares.append(unknowns.node(row))
            parts = self._kinks.split([(argument, algebra.one)], self.uses_controls, concave=operation == MIN)
            lifted = self._sum(self._enter(*parts, algebra.multiply(weight, shares[-1]), label))
            unknowns.rows[row] = (
                algebra.subtract(lifted, value) if operation == MIN else algebra.subtract(value, lifted)
            )
        total = algebra.total(shares)
        sides = (total, algebra.one) if operation == MIN else (algebra.one, total)
        unknowns.rows[place] = algebra.subtract(*sides)

    def _pair(self, kind: Kind, names: list[str], rows: list[int]) -> range:
        block = self._unknowns.add(kind, names)
        self._unknowns.rows[block.start : block.stop] = rows
        self._player.duals.append(block)
        return block

    def _scaled(self, terms: list[Term], weight: int) -> list[Term]:
        return [(node, self._algebra.multiply(factor, weight)) for node, factor in terms]

    def _sum(self, terms: list[Term]) -> int:
        return self._algebra.total(self._algebra.multiply(factor, node) for node, factor in terms)
