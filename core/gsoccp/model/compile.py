"""From a problem document to a `Model`. Affine expressions end as matrix rows, and only the rest on the tape."""

from typing import NamedTuple

import numpy as np

from gsoccp.compiled.arrays import Floats, Indices, Integers
from gsoccp.cones.layout import Layout, join
from gsoccp.expressions.flatten import empty_tape, flatten, restrict
from gsoccp.expressions.graph import NONLINEAR, Graph
from gsoccp.expressions.operations import MULTIPLY
from gsoccp.expressions.parser import Parser
from gsoccp.expressions.tape import ROW
from gsoccp.model.maps import Maps, linearize, new_point
from gsoccp.model.model import Model
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.limits import LIMITS
from gsoccp.schema.problem import AffineMap, Problem
from gsoccp.schema.provenance import Provenance

_NO_PROVENANCE = Provenance()


class _Rows(NamedTuple):
    entries: Integers
    indices: Indices
    linear: Floats
    offset: Floats

    def above(self, others: "_Rows") -> "_Rows":
        return _Rows._make(np.concatenate((self[field], others[field])) for field in range(len(self)))


def compile_problem(problem: Problem, provenance: Provenance = _NO_PROVENANCE) -> Model:
    return Template(problem).model(provenance=provenance)


class Template:
    """A problem parsed once, for any values of its parameters."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._graph, self._tape = problem, Graph(), empty_tape()
        entries = problem.blocks
        parts = [entry.layout() for entry in entries]
        self._layout, self._types = join(parts), list[str](entry.type for entry in entries)
        self._entries = np.arange(len(parts)).repeat([len(part.kind) for part in parts])
        self._cones = self._layout.cones()
        self._curved = np.zeros(2 * problem.n, bool)
        with np.errstate(over="ignore", invalid="ignore"):
            self._maps = self._build({"F": 1 / self._layout.weights, "G": self._layout.weights})

    def model(self, parameters: dict[str, float] | None = None, provenance: Provenance = _NO_PROVENANCE) -> Model:
        maps, layout = self._maps, self._layout
        if len(maps.tape.outputs):
            maps = self._with_affine_rows_read_off(self._constants(parameters or {}))
        self._check_finite(maps)
        variables = self._problem.variables
        return Model(
            maps, self._cones, layout.user_rows, layout.weights, self._entries, self._types, variables, provenance
        )

    def _build(self, scales: dict[str, Floats]) -> Maps:
        n, tape, halves, roots = self._problem.n, self._tape, {}, {}
        given = {"F": self._problem.F, "G": self._problem.G}
        parser = Parser(self._graph, self._problem)
        for name, half in given.items():
            if isinstance(half, list):
                roots[name] = self._parse(parser, half, name, scales[name])
            else:
                halves[name] = _matrix_rows(half, self._layout, scales[name])
        if roots:
            rows = np.concatenate([np.arange(n) + (n if name == "G" else 0) for name in roots])
            nodes = [node for half_roots in roots.values() for node in half_roots]
            tape, entries, columns = flatten(self._graph, rows, np.array(nodes), n, LIMITS.max_nonzeros)
            self._curved[rows] = [self._graph.degrees[node] == NONLINEAR for node in nodes]
            self._tape = restrict(tape, self._curved[rows].nonzero()[0])
            split = entries[:n].sum()
            parts = ((entries[:n], columns[:split]), (entries[n:], columns[split:]))
            for name, (counts, indices) in zip(roots, parts, strict=False):
                halves[name] = _Rows(counts, indices, np.zeros(len(indices)), np.zeros(n))
        whole = halves["F"].above(halves["G"])
        indptr = np.zeros(2 * n + 1, np.uint32)
        indptr[1:] = whole.entries.cumsum()
        return Maps(indptr, whole.indices, whole.linear, whole.offset, tape)

    def _parse(self, parser: Parser, texts: list[str], name: str, scales: Floats) -> list[int]:
        graph = self._graph
        nodes = [parser.parse(text, f"problem.{name}[{row}]") for row, text in enumerate(texts)]
        return [
            nodes[row] if scale == 1 else graph.apply(MULTIPLY, graph.number(scale), nodes[row])
            for row, scale in zip(self._layout.user_rows.tolist(), scales.tolist(), strict=True)
        ]

    def _constants(self, parameters: dict[str, float]) -> Floats:
        constants = self._maps.tape.constants.copy()
        for name, value in parameters.items():
            if name in self._graph.parameter_slots:
                constants[self._graph.parameter_slots[name]] = value
        return constants

    def _with_affine_rows_read_off(self, constants: Floats) -> Maps:
        """An affine expression's value and gradient at 0 are its offset and its matrix row."""
        maps = self._maps._replace(tape=self._maps.tape._replace(constants=constants))
        origin = new_point(maps)
        linearize(maps, np.zeros(self._problem.n), origin)
        curved_rows = self._tape.outputs[:, ROW]
        if len(curved_rows):
            origin.values[curved_rows] = 0
            origin.jacobian[self._curved.repeat(np.diff(maps.indptr))] = 0
        return Maps(maps.indptr, maps.indices, origin.jacobian, origin.values, self._tape._replace(constants=constants))

    def _check_finite(self, maps: Maps) -> None:
        if np.isfinite(maps.linear).all() and np.isfinite(maps.offset).all():
            return
        in_matrix = maps.indptr.searchsorted(np.flatnonzero(~np.isfinite(maps.linear)), side="right") - 1
        half, row = divmod(int(np.append(in_matrix, np.flatnonzero(~np.isfinite(maps.offset))).min()), self._problem.n)
        cause = "a coefficient overflows or is undefined, once constants and the cone's weight are multiplied out"
        raise InvalidInput(cause, f"problem.{'FG'[half]}[{self._layout.user_rows[row]}]")


def _matrix_rows(given: AffineMap | None, layout: Layout, scales: Floats) -> _Rows:
    order = layout.user_rows
    if given is None:
        return _Rows(np.ones(len(order), np.int64), order.astype(np.uint32), scales, np.zeros(len(order)))
    matrix = given.csr()
    if (order[1:] < order[:-1]).any():
        matrix = matrix[order]
    entries = np.diff(matrix.indptr).astype(np.int64)
    linear = matrix.data * scales.repeat(entries)
    return _Rows(entries, matrix.indices.astype(np.uint32), linear, given.vector()[order] * scales)
