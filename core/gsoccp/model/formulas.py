"""The numbers that expressions of parameters give to bounds, `mu`, weights and offsets."""

from typing import NamedTuple

import numpy as np

from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.model.agents.derivation import crossed_bounds, place_in
from gsoccp.model.folding import Coefficients
from gsoccp.model.program import Program
from gsoccp.model.system import System
from gsoccp.schema.cones import Block
from gsoccp.schema.cones.layout import Layout, join
from gsoccp.schema.document import read_part
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.formulas import texts_in
from gsoccp.schema.lazy import cached_property
from gsoccp.schema.wording import quote, within


class Sources(NamedTuple):
    """The formula that each number comes from, or -1."""

    constants: Integers  # as `Layout.constants`
    weights: Integers


def lay_out(blocks: list[Block]) -> tuple[Layout, Integers]:
    """The layout, and each primitive block's entry."""
    made = {key: block.layout() for key, block in {id(block): block for block in blocks}.items()}
    parts = [made[id(block)] for block in blocks]
    return join(parts), np.arange(len(parts)).repeat([len(part.kind) for part in parts])


class FormulaValues:
    """A system's formulas at one set of parameters."""

    def __init__(self, system: System, constants: Floats) -> None:
        self._system, self._places = system, {text: place for place, text in enumerate(system.formulas)}
        if "formulas" not in system.programs:
            system.programs["formulas"] = Program(system.graph, list(system.formulas.values()), 0)
        self.values: Coefficients = system.programs["formulas"].folded(constants)
        if not (finite := np.isfinite(self.values.high)).all():
            raise InvalidInput(f"{quote([*system.formulas][finite.argmin()])} is undefined or overflows", "problem")

    @cached_property
    def blocks(self) -> list[Block]:
        """With numbers alone, and checked as if those had been typed."""
        blocks = self._filled(self.values.high)
        for entry, (given, block) in enumerate(zip(self._system.blocks, blocks, strict=True)):
            try:
                if block is not given:
                    read_part(type(block), vars(block))
            except InvalidInput as error:
                if self._system.labels.written is None:
                    raise within(f"problem.cones[{entry}]", error) from None
                raise crossed_bounds(self._system.labels.variables[place_in(error)], error) from None
        return blocks

    @cached_property
    def sources(self) -> Sources:
        """A layout only copies numbers, so laying out tags in their places shows where each goes."""
        tags = np.arange(1.0, len(self._places) + 1)
        once, twice = (lay_out(self._tagged(factor * tags))[0] for factor in (1, 2))
        constants, weights = (
            np.where(a != b, a - 1, -1).astype(np.int64)
            for a, b in ((once.constants, twice.constants), (once.weights, twice.weights))
        )
        return Sources(constants, weights)

    @cached_property
    def offset_sources(self) -> Integers:
        """The same by the user's row of (F, G)."""
        sources = np.full(2 * self._system.labels.n, -1)
        sources[list(self._system.offsets)] = [self._places[text] for text in self._system.offsets.values()]
        return sources

    @property
    def error_bounds(self) -> Floats:
        """How far each formula may be from its double, and a last 0 for the source -1."""
        return np.append(np.abs(self.values.low) + self.values.radius, 0.0)

    def vanishing_weights(self) -> list[int]:
        """The formulas whose value 0 takes a row out of its cone."""
        texts = (text for block in self._system.blocks for text in texts_in(getattr(block, "weights", None)).values())
        return [self._places[text] for text in texts if self.values.high[self._places[text]] == 0]

    def _tagged(self, tags: Floats) -> list[Block]:
        blocks = self._filled(tags)
        for tagged, block in zip(blocks, self.blocks, strict=True):
            if tagged is not block and (weights := vars(block).get("weights")) is not None:
                vars(tagged)["weights"][weights == 0] = 0.0
        return blocks

    def _filled(self, numbers: Floats) -> list[Block]:
        blocks = []
        for block in self._system.blocks:
            fields = {name: self._vector(item, numbers) for name, item in vars(block).items() if texts_in(item)}
            blocks.append(block.model_copy(update=fields) if fields else block)
        return blocks

    def _vector(self, given: Floats, numbers: Floats) -> Floats:
        vector, texts = np.array(given), texts_in(given)
        vector[list(texts)] = numbers[[self._places[text] for text in texts.values()]]
        return vector
