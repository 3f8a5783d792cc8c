import math

import pytest

import gsoccp
from gsoccp.formats import read_file
from tests.input.samples import CBF, refusal

# max 1 + x0 - x1 + x2 + x3 with x0 ≤ 0, x1 = 0, x2 free and x3 ≥ 0; a free row, x2 - 2 ≤ 0, and 3 - x3 ≥ 0.
LINEAR = (
    "VER\n3\nOBJSENSE\nMAX\nVAR\n4 4\nL- 1\nL= 1\nF 1\nL+ 1\nINT\n0\nCON\n3 3\nF 1\nL- 1\nL+ 1\nOBJBCOORD\n1\n"
    "OBJACOORD\n4\n0 1\n1 -1\n2 1\n3 1\nACOORD\n3\n0 0 9\n1 2 1\n2 3 -1\nBCOORD\n3\n0 -5\n1 -2\n2 3\n"
)
# min x0 with (x0, 2, 3) in a rotated cone, as a constraint.
ROTATED = (
    "VER\n1\nOBJSENSE\nMIN\nVAR\n1 1\nF 1\nCON\n3 1\nQR 3\nOBJACOORD\n1\n0 1\nACOORD\n1\n0 0 1\nBCOORD\n2\n1 2\n2 3\n"
)


@pytest.mark.parametrize(
    ("text", "x", "objective"),
    [(CBF, [5, 3, 4], 5.5), (LINEAR, [0, 0, 2, 3], 6), (ROTATED, [2.25], 2.25)],
    ids=["second-order", "linear", "rotated"],
)
def test_a_program_reaches_its_optimum(tmp_path, text, x, objective):
    (path := tmp_path / "program.cbf").write_text(text, "utf-8-sig", newline="\r\n")
    (solution,) = gsoccp.solve_file(path, {"starts": 3}).solutions
    assert solution.x[: len(x)] == pytest.approx(x)
    assert math.isclose(solution.objective, objective)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Q 3", "EXP 3", "line 10: exponential cones (EXP)"),
        ("Q 3", "@0:POW 3", "power cones (POW)"),
        ("CON\n", "INT\n1\n0\nCON\n", "integer variables (INT)"),
        ("CON\n", "PSDVAR\n1\n2\nCON\n", "semidefinite cones (PSDVAR)"),
        ("Q 3", "Q 2", "add up to 2, but 3 were announced"),
        ("3 1\nQ 3", "99999999999 1\nF 99999999999", "line 9: 99,999,999,999 variables"),
        ("ACOORD\n2\n", "ACOORD\n9999999\n", "line 28: expected 3 finite numbers, got 'BCOORD'"),
        ("1 2 1\n", "1 3 1\n", "line 26: the index 3 is not one of the 3"),
        ("1 2 1\n", "0 1 1\n", "line 26: this position has been given a value before"),
        ("1 2 1\n", "1 2 1,5\n", "line 26: expected 3 finite numbers"),
        ("1 -4\n", "", "cut short: it has 1 of 2 lines"),
        ("OBJSENSE\nMIN\n", "", "without OBJSENSE"),
    ],
)
def test_refusal(old, new, message):
    assert message in str(refusal(read_file, CBF.replace(old, new).encode()))


def test_what_may_be_missing_is_said():
    assert "no line break" in read_file(CBF.rstrip().encode())[1].notes[0]
    assert "only the first" in read_file(f"{CBF}CHANGE\nBCOORD\n1\n0 7\n".encode())[1].notes[0]
