"""Seeded fuzzers: any input is read or gets a short InvalidInput, and valid expressions agree with Python.

The suite runs a few rounds of each. For a long run: python -m tests.input.fuzzing SECONDS_EACH
"""

import copy
import gzip
import io
import itertools
import json
import math
import random
import re
import sys
import time
import warnings
import zipfile

import numpy as np
import scipy.sparse as sp

from gsoccp.formats import read_file
from gsoccp.intake import accept, check_body, validate_body
from gsoccp.model.compile import compile_problem
from gsoccp.schema.errors import InvalidInput
from tests.input.nl_files import MIXED, PROGRAM, nl
from tests.input.samples import CBF, OCTAVE, REQUESTS, M, Q, mat, mat_4, npz, value_of

LONGEST_MESSAGE = 400
WORDS = "x1 x2 x_1 x(1) x[2] a pi ** .* .^ 1e308 1e-320 1e sin( max( atan2( log( ⁻¹"
PIECES = [*"+-*/^()[],.=<'\\_ \n\0\x1ce0129x;{|²−·µπ٣\u0301\ud800₁", *WORDS.split()]
ODD_VALUES = [
    *(None, True, 0, -1, 1, 2, 3, 0.5, 1e-320, 1e308, -1e308, 10**6, 2**63, 10**400, math.nan, math.inf),
    *("", "x1", "inf", "1", "dense", "csc", "box", "coulomb", "9", "\ud800", "é" * 500, "a", "1/a"),
    *([], {}, [[]], [{}], [None], [0], [[1]], [[[[[1]]]]], [1, 2], [[1], [2]], [[1, 2], [3]], [1, [2]], ["a", "b"]),
]


def survives(read, *arguments):
    with warnings.catch_warnings(action="error"):
        try:
            return read(*arguments)
        except InvalidInput as error:
            assert len(str(error).encode()) < 2 * LONGEST_MESSAGE and len(str(error)) < LONGEST_MESSAGE, str(error)
    return None


def random_expression(rng, depth):
    if depth == 0:
        return rng.choice(["x1", "x2", "2.", "3.0", ".5", "1.e1", "2e-1", "pi"])
    a, b = (random_expression(rng, rng.randrange(depth)) for _ in range(2))
    forms = "A+B A-B A*B A/B A**B -A +A (A) (A-B) sin(A) exp(A) abs(A) max(A,B) min(A,B,x1) hypot(A,B) atan2(A,B)"
    return rng.choice(forms.split()).replace("A", a).replace("B", b)


def fuzz_grammar(rng):
    text = random_expression(rng, 6)
    try:
        expected = eval(text, {**vars(math), "x1": 0.7, "x2": 1.3})
    except (ArithmeticError, TypeError, ValueError):
        expected = None
    value = survives(value_of, text.replace("**", rng.choice(["^", "**"])), [0.7, 1.3])
    if isinstance(expected, float) and abs(expected) < 1e100 and value is not None and math.isfinite(value):
        # An affine row is summed in another order, but nothing else may differ.
        assert math.isclose(value, expected, rel_tol=1e-9, abs_tol=1e-9), (text, value, expected)


def fuzz_expressions(rng):
    def soup():
        text = random_expression(rng, 3) if rng.random() < 0.7 else ""
        cut = rng.randint(0, len(text))
        return text[:cut] + "".join(rng.choices(PIECES, k=rng.randrange(4))) + text[cut + rng.randrange(2) :]

    problem = {"F": [soup(), "a"], "definitions": {"a": rng.choice([soup(), "1"])}, "parameters": {"μ": 2}}
    survives(validate_body, json.dumps({"problem": problem}).encode())


def places(value):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from places(value[key])


def fuzz_documents(rng):
    kind, request = copy.deepcopy(rng.choice(REQUESTS))
    for _ in range(rng.randint(1, 3)):
        found = list(places(request)) or [(request, "problem")]
        (holder, key), (other, other_key) = rng.choice(found), rng.choice(found)
        changes = (
            [rng.choice(ODD_VALUES)] * 3 + [[holder[key]], [holder[key]] * 2, other[other_key]] if request else [0]
        )
        holder[key] = copy.deepcopy(rng.choice(changes))
        if rng.random() < 0.1:
            del holder[key]
    body = json.dumps(request).encode(rng.choice(["utf-8"] * 8 + ["utf-8-sig", "utf-16"]))
    body = damage(rng, body) if rng.random() < 0.15 else body
    if kind == "check":
        survives(check_body, body)
    elif submission := survives(accept, kind, body):
        json.dumps(submission.options, allow_nan=False)


def damage(rng, data):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.randrange(len(data) + 1)
        patch = rng.choice([rng.randbytes(1), bytes([rng.randrange(20)]), b"\xff\xff\xff\x7f", b"\xff" * 4, b"\0" * 4])
        data[at : at + rng.choice([len(patch)] * 12 + [0, 8, len(data)])] = patch
    return bytes(data)


def damage_member(rng, data):
    """Behind a good checksum, so that the damage gets past zipfile."""
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(out := io.BytesIO(), "w") as target:
        victim = rng.choice(source.namelist())
        for name in source.namelist():
            target.writestr(name, damage(rng, source.read(name)) if name == victim else source.read(name))
    return out.getvalue()


SPARSE = sp.csr_array(M)
PARTS = {f"M_{part}": getattr(SPARSE, part) for part in ("data", "indices", "indptr", "shape", "format")}
FILES = [
    mat(M=M, q=Q, weights=[1.0, 2.0], note="text"),
    mat(M=sp.csc_array(M), q=sp.csc_array(Q[:, None]), N=np.eye(3), p=Q, K={"l": 1, "q": [2], "s": []}),
    mat(M=sp.csc_array(M), q=Q, K={"f": 1, "q": 2}, compressed=True),
    npz(M=M, q=Q, K_l=1, K_q=[2]),
    npz(**PARTS, q=Q, weights=[1, 2], compressed=True),
    gzip.compress(json.dumps(REQUESTS[0][1]).encode(), mtime=0),
    mat(M=M, q=Q, lb=Q, ub=9, x0=Q),
    mat_4(W=SPARSE, q=Q, mu=0.5, note="text"),
    nl(**MIXED, form="b<"),
    nl(**PROGRAM, form="z>"),
]
TEXTS = [
    nl(**MIXED).decode(),
    nl(**PROGRAM).decode(),
    CBF,
    OCTAVE,
    'title\n,a,b,q\n0,1,"2,5",3\n1,4,5e1,-6\n',
    "1;2,5\n",
]
ODD_WORDS = [
    *(
        "",
        "0",
        "1",
        "2",
        "3",
        "5",
        "-1",
        "54",
        "64",
        "35",
        "60",
        "1e999",
        "1e308",
        "nan",
        "inf",
        "1_0",
        "9" * 17,
        "9" * 5000,
    ),
    *(
        "\n",
        " ",
        ",",
        ";",
        '"',
        "#",
        "\0",
        "é",
        "٣",
        "²",
        "o",
        "n",
        "v",
        "f",
        "h",
        "V",
        "QR",
        "F",
        "cell",
        "range",
        "bool",
    ),
]


def fuzz_files(rng):
    data = rng.choice(FILES)
    data = damage_member(rng, data) if data.startswith(b"PK") and rng.random() < 0.6 else damage(rng, data)
    survives(lambda: compile_problem(*read_file(data)))


def fuzz_text_files(rng):
    words = re.findall(r"[0-9.]+|[A-Za-z]+|[\s\S]", rng.choice(TEXTS))
    for _ in range(rng.choice([1, 1, 2, 4])):
        at = rng.randrange(len(words) + 1)
        words[at : at + rng.choice([1] * 12 + [0, 6, len(words)])] = [rng.choice([*ODD_WORDS, *words])]
    survives(lambda: compile_problem(*read_file("".join(words).encode())))


FUZZERS = [fuzz_grammar, fuzz_expressions, fuzz_documents, fuzz_files, fuzz_text_files]


def main(seconds):
    for fuzzer in FUZZERS:
        end, failures = time.monotonic() + seconds, {}
        for seed in itertools.takewhile(lambda _, end=end: time.monotonic() < end, itertools.count()):
            try:
                fuzzer(random.Random(seed))
            except Exception as error:
                failures.setdefault(repr(error)[:60], f"  seed {seed}: {error!r:.300}")
        print(f"{fuzzer.__name__}: {seed + 1:,} inputs, {len(failures)} kinds of failure", flush=True)
        print(*failures.values(), sep="\n")


if __name__ == "__main__":
    main(float(sys.argv[1]))
