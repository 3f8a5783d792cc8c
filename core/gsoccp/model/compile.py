"""From a problem document to a `Model`. Affine expressions end as matrix rows, and only the rest on the tape."""

from typing import NamedTuple

import numpy as np

from gsoccp.compiled.arrays import Floats, Indices, Integers
from gsoccp.cones.product import Cones
from gsoccp.expressions.flatten import empty_tape, flatten, restrict
from gsoccp.expressions.graph import NONLINEAR, Graph
from gsoccp.expressions.operations import ADD, DIVIDE, MULTIPLY, SUBTRACT
from gsoccp.expressions.parser import Parser
from gsoccp.model.folding import Coefficients, exact_sum, fold, weigh
from gsoccp.model.maps import Maps
from gsoccp.model.model import Model
from gsoccp.model.rounding import Rounding, typed_radii
from gsoccp.schema.cones.layout import join
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.limits import LIMITS
from gsoccp.schema.problem import AffineMap, Problem
from gsoccp.schema.provenance import Provenance

_NO_PROVENANCE = Provenance()
# A turned block's first two rows are the sum and the difference of the user's, each times its factor here.
_TURNS = {"F": (0.5, 1.0), "G": (1.0, 0.5)}


class _Rows(NamedTuple):
    entries: Integers
    indices: Indices
    linear: Coefficients
    offset: Coefficients


def compile_problem(problem: Problem, provenance: Provenance = _NO_PROVENANCE) -> Model:
    return Template(problem).model(provenance=provenance)


class Template:
    """A problem parsed once, for any values of its parameters."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._graph = problem, Graph()
        self._whole_tape = self._tape = empty_tape()
        entries = problem.blocks
        parts = [entry.layout() for entry in entries]
        self._layout, self._types = join(parts), list[str](entry.type for entry in entries)
        self._entries = np.arange(len(parts)).repeat([len(part.kind) for part in parts])
        self._cones = Cones.of(self._layout)
        self._turned = self._cones.start[:-1][self._layout.turned].astype(np.int64)
        self._weighted = bool((self._layout.weights != 1).any())
        with np.errstate(over="ignore", invalid="ignore"):
            F, G = self._build()
        self._indptr = np.zeros(2 * problem.n + 1, np.uint32)
        self._indptr[1:] = np.concatenate((F.entries, G.entries)).cumsum()
        self._indices = np.concatenate((F.indices, G.indices))
        self._linear, self._offset = F.linear.followed_by(G.linear), F.offset.followed_by(G.offset)

    def model(self, parameters: dict[str, float] | None = None, provenance: Provenance = _NO_PROVENANCE) -> Model:
        linear, offset, layout, constants = self._linear, self._offset, self._layout, self._constants(parameters or {})
        radii, constant_terms = constants, offset.high
        if len(self._whole_tape.outputs):
            linear, offset, radii = linear.copy(), offset.copy(), typed_radii(constants)
            tape = self._whole_tape._replace(constants=constants)
            constant_terms = fold(tape, np.array(self._graph.degrees), radii, self._indptr, linear, offset)
        maps = Maps(self._indptr, self._indices, linear.high, offset.high, self._tape._replace(constants=constants))
        self._check_finite(maps)
        rounding = Rounding(linear.low, linear.radius, offset.low, offset.radius, radii, constant_terms)
        rows = layout.user_rows, layout.weights, self._turned
        return Model(
            maps, rounding, self._cones, *rows, self._entries, self._types, self._problem.variables, provenance
        )

    def _build(self) -> tuple[_Rows, _Rows]:
        n, halves, roots = self._problem.n, {}, {}
        parser = Parser(self._graph, self._problem)
        for name, half in (("F", self._problem.F), ("G", self._problem.G)):
            if isinstance(half, list):
                nodes = [parser.parse(text, f"problem.{name}[{row}]") for row, text in enumerate(half)]
                roots[name] = self._expression_rows(nodes, name)
            else:
                halves[name] = self._matrix_rows(half, name)
        if roots:
            rows = np.concatenate([np.arange(n) + (n if name == "G" else 0) for name in roots])
            nodes = [node for half_roots in roots.values() for node in half_roots]
            self._whole_tape, entries, columns = flatten(self._graph, rows, np.array(nodes), n, LIMITS.max_nonzeros)
            self._tape = restrict(
                self._whole_tape, np.flatnonzero([self._graph.degrees[k] == NONLINEAR for k in nodes])
            )
            split = entries[:n].sum()
            parts = ((entries[:n], columns[:split]), (entries[n:], columns[split:]))
            for name, (counts, indices) in zip(roots, parts, strict=False):
                halves[name] = _Rows(counts, indices, Coefficients.zeros(len(indices)), Coefficients.zeros(n))
        return halves["F"], halves["G"]

    def _expression_rows(self, given: list[int], name: str) -> list[int]:
        """G is multiplied by its weight and F divided by it, so that no reciprocal is rounded."""
        graph, operation = self._graph, DIVIDE if name == "F" else MULTIPLY
        nodes = [
            given[row] if weight == 1 else graph.apply(operation, given[row], graph.number(weight))
            for row, weight in zip(self._layout.user_rows.tolist(), self._layout.weights.tolist(), strict=True)
        ]
        for head in self._turned.tolist():
            a, b = (graph.apply(MULTIPLY, graph.number(_TURNS[name][k]), nodes[head + k]) for k in range(2))
            nodes[head : head + 2] = graph.apply(ADD, a, b), graph.apply(SUBTRACT, a, b)
        return nodes

    def _matrix_rows(self, given: AffineMap | None, name: str) -> _Rows:
        order, n = self._layout.user_rows, self._problem.n
        if given is None:
            entries, indices, data, offset = np.ones(n, np.int64), order, np.ones(n), np.zeros(n)
        else:
            matrix = given.csr()[order] if (order[1:] < order[:-1]).any() else given.csr()
            entries, indices, data = np.diff(matrix.indptr).astype(np.int64), matrix.indices, matrix.data
            offset = given.vector()[order]
        weights = self._layout.weights if self._weighted else None
        linear = weigh(data, None if weights is None else weights.repeat(entries), inverse=name == "F")
        rows = _Rows(entries, indices.astype(np.uint32), linear, weigh(offset, weights, inverse=name == "F"))
        return self._turn(rows, name) if len(self._turned) else rows

    def _turn(self, rows: _Rows, name: str) -> _Rows:
        """Each row becomes the sum of two parts: one of itself, and in a turned pair one of the other row."""
        n, heads, (first, second) = self._problem.n, self._turned, _TURNS[name]
        own, other, partner = np.ones(n), np.zeros(n), np.arange(n)
        own[heads], other[heads], own[heads + 1], other[heads + 1] = first, second, -second, first
        partner[heads], partner[heads + 1] = heads + 1, heads
        row_of = np.arange(n).repeat(rows.entries)
        paired = np.flatnonzero(other[row_of])
        keys, places = np.unique(
            np.append(row_of, partner[row_of[paired]]) * n + np.append(rows.indices, rows.indices[paired]),
            return_inverse=True,
        )
        itself, others = Coefficients.zeros(len(keys)), Coefficients.zeros(len(keys))
        itself.put(places[: len(row_of)], rows.linear.scaled(own[row_of]))
        others.put(places[len(row_of) :], rows.linear.take(paired).scaled(other[partner[row_of[paired]]]))
        offset = exact_sum(rows.offset.scaled(own), rows.offset.take(partner).scaled(other))
        return _Rows(
            np.bincount(keys // n, minlength=n), (keys % n).astype(np.uint32), exact_sum(itself, others), offset
        )

    def _constants(self, parameters: dict[str, float]) -> Floats:
        constants = self._whole_tape.constants.copy()
        for name, value in parameters.items():
            if name in self._graph.parameter_slots and len(constants):
                constants[self._graph.parameter_slots[name]] = value
        return constants

    def _check_finite(self, maps: Maps) -> None:
        if np.isfinite(maps.linear).all() and np.isfinite(maps.offset).all():
            return
        in_matrix = maps.indptr.searchsorted(np.flatnonzero(~np.isfinite(maps.linear)), side="right") - 1
        half, row = divmod(int(np.append(in_matrix, np.flatnonzero(~np.isfinite(maps.offset))).min()), self._problem.n)
        cause = "a coefficient overflows or is undefined, once constants and the cone's weight are multiplied out"
        raise InvalidInput(cause, f"problem.{'FG'[half]}[{self._layout.user_rows[row]}]")
