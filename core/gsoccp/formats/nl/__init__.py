"""AMPL's .nl files (Gay, "Writing .nl Files", 2005): complementarity models, square systems and smooth programs."""

import dataclasses
from collections.abc import Mapping
from typing import NamedTuple

from gsoccp.formats.companions import is_zip, unpack
from gsoccp.formats.compression import gunzip, is_gzip
from gsoccp.formats.nl.header import BEGINNING, Header
from gsoccp.formats.nl.naming import NlNames, find_names
from gsoccp.formats.nl.program import Multiplier, program_problem
from gsoccp.formats.nl.segments import Segments, read_statement
from gsoccp.formats.nl.square import is_square, square_problem
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.problem import Problem
from gsoccp.schema.provenance import Provenance
from gsoccp.schema.wording import shorten

_BYTE_ORDER_MARK = b"\xef\xbb\xbf"
_MOST_SUFFIXES_SHOWN = 8


class NlModel(NamedTuple):
    """With what it takes to answer in the file's own terms."""

    problem: Problem
    provenance: Provenance
    header: Header
    multipliers: list[Multiplier] | None  # None unless it is a program
    maximises: bool

    def duals(self, values: Mapping[str, float | None]) -> list[float]:
        duals = [0.0] * (0 if self.multipliers is None else self.header.constraints)
        for name, constraint, sign in self.multipliers or ():
            duals[constraint] += sign * (values[name] or 0.0)
        return duals


def is_nl(data: bytes) -> bool:
    return BEGINNING.match(data, len(_BYTE_ORDER_MARK) * data.startswith(_BYTE_ORDER_MARK)) is not None


def read_nl(data: bytes) -> tuple[Problem, Provenance]:
    return read_model(data)[:2]


def read_model(data: bytes) -> NlModel:
    """From an .nl file, alone or in an archive with its names."""
    data, columns, rows = unpack(data) if is_zip(data) else (data, None, None)
    data = gunzip(data) if is_gzip(data) else data
    if not is_nl(data):
        raise InvalidInput("is no .nl file, which begins with a line such as `g3 1 1 0` and then its sizes", "file")
    stated = read_statement(data.removeprefix(_BYTE_ORDER_MARK))
    names, multipliers = find_names(stated, columns, rows), None
    optimises = bool(stated.objectives) and not stated.objectives[0].is_constant
    if optimises and stated.pairs:
        cause = "an objective together with complementarity pairs (an MPEC) is not supported: remove one or the other"
        raise InvalidInput(cause, "file")
    if optimises or (stated.objectives and not stated.pairs and not is_square(stated)):
        problem, provenance, multipliers = program_problem(stated, names)
    else:
        problem, provenance = square_problem(stated, names)
    notes = _notes(stated, names, multipliers is not None)
    return NlModel(problem, dataclasses.replace(provenance, notes=notes), stated.header, multipliers, stated.maximises)


def _notes(stated: Segments, names: NlNames, is_program: bool) -> tuple[str, ...]:
    notes = list(names.notes)
    if (count := len(stated.objectives)) > 1:
        notes.append(f"The file has {count:,} objectives, of which only the first was used.")
    if any(stated.dual_start.values()) and not is_program:
        notes.append("The file's start for dual variables was not used.")
    if suffixes := list(dict.fromkeys(map(shorten, stated.suffixes))):
        more = ", ..." if len(suffixes) > _MOST_SUFFIXES_SHOWN else ""
        notes.append(f"The file's suffixes were not used: {', '.join(suffixes[:_MOST_SUFFIXES_SHOWN])}{more}.")
    return tuple(notes)
