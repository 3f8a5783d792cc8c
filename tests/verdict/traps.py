"""Small problems on which a simpler verdict goes wrong."""

import math

from tests.core.cases import contact, equations, nonneg, scalar_rows
from tests.problems import INSTANCES

TWO_CONES = [{"type": "soc", "dim": 2, "count": 2}]

# Each: the problem, its solution, and a point that some simpler test would accept.
TRAPS = {
    "F in the negative cone": ({"F": ["x1 - 5", "x2 - 3"]}, [5, 3], [0, 0]),
    "tiny values": ({"F": ["1e-12*(x1 - 2)", "1e-12*(x2 - 4)"]}, [3, 3], [0, 0]),
    "huge values": ({"F": ["x1 - 2e11/3", "x2 - 4e11/3"]}, [1e11, 1e11], [1e11, 0.99999e11]),
    "blocks in other units": (
        {"F": ["1e9*(x1 - 3)", "1e9*(x2 - 1)", "1e-5*(x3 - 2)", "1e-5*(x4 - 4)"], "cones": TWO_CONES},
        [3, 1, 3, 3],
        [3, 1, 0, 0],
    ),
    "rows in other units": (nonneg("1e9*(x1 - 3)", "1e-6*(x2 - 2)"), [3, 2], [3, 0]),
    "one huge variable": (nonneg("x1 - 1e12", "x2 - 2"), [1e12, 2], [1e12, 0]),
    "columns in other units": (nonneg("x1 - 2 + 1e11*x2", "x2 + 3"), [2, 0], [0, 0]),
    "a flat root": (nonneg("(x1 - 3)^3"), [3], [3.00001]),
    "a flat root, flat at the origin too": (equations("(x1^2 - 4e-12)^3"), [2e-6], [2.002e-6]),
    "an infinite slope": (nonneg("sqrt(x1) - 2"), [4], [0]),
    "a nearly infinite slope": (nonneg("sqrt(x1) - 2"), [4], [1e-24]),
    "a pole": (equations("1/(x1 - 1) - 4"), [1.25], [1 + 1e-12]),
    "a tiny root of a logarithm": (nonneg("log(x1) + 30"), [math.exp(-30)], [1.0001 * math.exp(-30)]),
    "a steep rise far from the origin": (nonneg("exp(x1 - 40) - 1"), [40], [40.0001]),
    "a valley": (INSTANCES[14], [0, 0], [-1e8, 1e8 + 0.5]),
    "a valley past rounding": (INSTANCES[14], [0, 0], [-1e14, 1e14 + 0.5]),
    "a tiny weight": ({"F": ["x1 - 2", "x2 + 3"], "weights": [1e-15]}, [2, -3], [2.5, -3]),
    "a tiny weight, with F's head negative": ({"F": ["x1 - 2", "x2 + 3"], "weights": [1e-15]}, [2, -3], [0, -3]),
    "a tiny weight beside a violated row": (
        {"F": ["x1 + 1", "x2 + 1e-18", "x3 - 5"], "weights": [1e-15, 1]},
        [2, -1e-18, 2],
        [0, 0, 0],
    ),
    "a blurred row beside a sharp one": ({"F": ["1", "1e12*(x2 - 2)"], "G": ["x1", "x2"]}, [2, 2 - 1e-12], [3, 2]),
    "a saturated row beside an idle variable": (
        {**nonneg("x1", "x1", "x3 - 1e13"), "G": ["x1", "tanh(x1 + 3) + 0*x2", "x3"]},
        [0, 0, 1e13],
        [30, 0, 1e13],
    ),
    "a bound that stands for infinity": (scalar_rows("box", "x1^3", lower=-1e20, upper=1e20), [0], [0.01]),
    "bounds": (scalar_rows("box", "x1 + 4", "x2 - 7", lower=[2, "-inf"], upper=3), [2, 3], [-4, 7]),
    "sliding without the De Saxcé term": (contact(0.5, "x1 - 2", "x2 + 6"), [2, -1], [4, -2]),
    "no friction": (contact(0, "x1 - 2", "x2 + 6", "x3"), [2, 0, 0], [2, -6, 0]),
}

# No point solves these, though each comes as near as one likes.
MIRAGES = {
    "decay": (nonneg("-exp(-x1)"), [35]),
    "underflow": (nonneg("-exp(-x1)"), [800]),
    "underflow in a product": (equations("exp(-x1)*exp(-x1)"), [400]),
    "underflow at a kink": (equations("max(exp(x1), 0)"), [-900]),
    "underflow in a condition": (equations("ifelse(exp(x1) > 0, 1, 0)"), [-900]),
    "absorption": (equations("1 - tanh(x1)"), [25]),
    "cancellation": (nonneg("x1 - sqrt(x1^2 + 1)"), [1e9]),
    "a runaway pair beside a settled variable": (nonneg("x1 - x2 - x3", "x2 - x1", "x3 - 1"), [1e10, 1e10, 1]),
    "a constant lost in rounding": (nonneg("x1 - 1 - x2", "x2 - x1"), [1e18, 1e18]),
    "a fast wave": (equations("2 + sin(x1^3)"), [8e10]),
    "a pole that a vanishing variable leans on": (nonneg("1/x1 + 1"), [1e-160]),
    "a pole away from the origin": ({**nonneg("1/log(x1)^2"), "G": ["x1 - 1"]}, [1 + 2**-52]),
    "a valley with no constant": ({"F": ["(x1 - x2)/2", "x1/x2"]}, [2e8 + 0.9, 2e8]),
    "a cone's boundary, met only in the limit": ({"F": ["x1", "x1", "3"]}, [1e8, -1e8, -3]),
    "the same, past rounding": ({"F": ["x1", "x1", "3"]}, [1e10, -1e10, -3]),
    "a ratio that anchors any size": (equations("x1 + x2 + 1", "x1 + x2", "x3 + x1/x2"), [3e9, -3e9 - 0.5, 1]),
    "a product of the huge and the tiny": (equations("x1*x2 - 1", "x2 + x3", "x3"), [1e18, 1e-18, -1e-18]),
}


def economy(leak):
    """Prices x1 and x2 and income x3, with no numeraire."""
    return nonneg("2 - 0.3*x3/x1", "5 - 0.7*x3/x2", f"x3 - {1 - leak}*(2*x1 + 5*x2)")


UNSOLVABLE = {
    "a factor that vanishes": equations("x2*(7 - x1) + 2", "3*(x1 - 7)"),
    "a margin that only tends to 0": equations("4 - x2", "x2 - 4 - 2/(1 + x1)"),
    "barely infeasible": nonneg("x1 - x2 - 1", "x2 - x1 + 0.9999999"),
    "a cone met at infinity": {"F": ["2", "-2", "3*(x3 - 1)"], "cones": [{"type": "soc", "dim": 3}]},
    "a jammed contact": contact(3, "x1 + x2 - 2", "x1 + x2 + 1"),
    "a bound short of an equation": scalar_rows("box", "1 + x1^2 - x2", "x1 - 10", lower=0, upper=[8, "inf"]),
    "a slope that underflows": equations("1/x1", "x2 - 1"),
    "a leaking economy": economy(1e-3),
}
