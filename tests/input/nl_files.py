"""Small .nl files from a short description, in each of the format's forms."""

import itertools
import math
import struct
from collections import Counter

INF = math.inf


def _bound(low, high):
    if low == high:
        return "4", ("d", low)
    kind = {(True, True): "0", (False, True): "1", (True, False): "2", (False, False): "3"}[low > -INF, high < INF]
    return kind, *(("d", side) for side in (low, high) if math.isfinite(side))


def _expression(text):
    """From words in the file's own order, such as `o54 3 v0 v1 n2`."""
    for word in text.split():
        key, rest = (word[0], word[1:]) if word[0].isalpha() else ("", word)
        yield key, ({"n": "d", "s": "h", "o": "o"}.get(key, "i"), float(rest) if key == "n" else int(rest))


def _terms(terms):
    return [("", ("i", index), ("d", value)) for index, value in terms.items()]


def nl(bounds, constraints=(), objective=None, start=None, defined=(), duals=None, suffix=None, form="g", **header):
    """A constraint is (expression, linear terms, range); a pair's range is ("pair", flags, variable from 0).

    `form` is `g`, or `b` or `z` with a byte order. `objective` is (sense, expression, linear terms).
    """
    n, records = len(bounds), []
    if suffix:
        records += [("S", ("i", 4), ("i", 1), ("w", suffix)), *_terms({0: 2.5})]
    for index, (expression, terms) in enumerate(defined, start=n):
        records += [("V", ("i", index), ("i", len(terms)), ("i", 0)), *_terms(terms), *_expression(expression)]
    for index, (expression, _, _) in enumerate(constraints):
        records += [("C", ("i", index)), *_expression(expression)]
    if objective:
        records += [("O", ("i", 0), ("i", int(objective[0] == "max"))), *_expression(objective[1])]
    for key, values in (("d", duals), ("x", start)):
        records += [(key, ("i", len(values))), *_terms(values)] if values else []
    ranges = [("5", ("i", r[1]), ("i", r[2] + 1)) if r[0] == "pair" else _bound(*r) for _, _, r in constraints]
    records += [("r",), *ranges, ("b",), *(_bound(*bound) for bound in bounds), ("k", ("i", n - 1))]
    uses = Counter(index for _, terms, _ in constraints for index in terms)
    records += [("", ("i", total)) for total in itertools.accumulate(uses[index] for index in range(n - 1))]
    linear = [("J", index, terms) for index, (_, terms, _) in enumerate(constraints)]
    for key, index, terms in [*linear, ("G", 0, objective[2] if objective else {})]:
        records += [(key, ("i", index), ("i", len(terms))), *_terms(terms)] if terms else []
    head = (
        f"{form[0]}{header.get('options', '3 1 1 0')}\t# problem sample\n"
        f" {n} {len(constraints)} {int(bool(objective))} 0 0 {header.get('logical', 0)}\n"
        f" {len(constraints)} {int(bool(objective))} 0 {sum(r[0] == '5' for r in ranges)} 0 0\n 0 0\n {n} {n} {n}\n"
        f" 0 {header.get('functions', 0)} {' <>'.index(form[1:] or ' ')} 1\n 0 {header.get('integers', 0)} 0 0 0\n"
        f" {sum(len(terms) for _, _, terms in linear)} {len(objective[2]) if objective else 0}\n 0 0\n"
        f" {len(defined)} 0 0 0 0\n"
    )
    return head.encode() + b"".join(_write(form, *record) for record in records)


def _write(form, key, *fields):
    if form == "g":
        return f"{key}{' ' * key.isdigit()}{' '.join(str(value) for _, value in fields)}\n".encode()
    data = key.encode()
    for kind, value in fields:
        layout = form[1] + {"o": "h" if form[0] == "z" else "i", "w": "i"}.get(kind, kind)
        data += struct.pack(layout, len(value)) + value.encode() if kind == "w" else struct.pack(layout, value)
    return data


FREE, NONNEG = (-INF, INF), (0, INF)
# x1 in [0, 2] ⊥ v - 9, x2 ≥ 0 ⊥ x2 + x3, x3 + exp(x2) = 4, with the defined v = x1² + x3. Solved by (2, 0, 3).
MIXED = {
    "bounds": [(0, 2), NONNEG, FREE],
    "defined": [("o5 v0 s2", {2: 1})],
    "constraints": [
        ("o1 v3 l9", {0: 0, 2: 0}, ("pair", 3, 0)),
        ("o44 v1", {1: 0, 2: 1}, (4, 4)),
        ("n0", {1: 1, 2: 1}, ("pair", 1, 1)),
    ],
    "start": {0: 1.5, 2: -1},
    "duals": {1: 0},
    "suffix": "scaling",
}
# min (x1 - 3)² + (x2 - 3)² + x3² with x1 ≤ 1, 4 ≤ x2 ≤ 5 and x3 = 2, all as constraints.
PROGRAM = {
    "bounds": [FREE] * 3,
    "constraints": [("n0", {0: 1}, (-INF, 1)), ("n0", {1: 1}, (4, 5)), ("n0", {2: 1}, (2, 2)), ("n0", {0: 1}, FREE)],
    "objective": ("min", "o54 3 o5 o1 v0 n3 n2 o5 o1 v1 n3 n2 o5 v2 n2", {0: 0, 1: 0, 2: 0}),
}
