"""The paper's six instances and the figures that it reports for them.

R. Andreani, A. Friedlander, M. P. Mello and S. A. Santos, "Generalized second-order complementarity problems: theory
and numerical experiments" (2006), Tables 1 to 16 and 18 to 26. Instances go by their equation numbers there.
"""

from typing import NamedTuple

from tests import problems


class Cell(NamedTuple):
    """One instance and one formulation: the share of starts that reached a solution, and the mean counters."""

    percent_solved: float
    iterations: float
    function_evaluations: float
    inner_iterations: float
    matvecs: float


EQUATIONS = {"convex_combination": 4, "modified": 6, "mixed": 7, "two_in_one": 9}

PUBLISHED = {
    5: {
        "convex_combination": Cell(59, 284.2, 409.5, 2366.4, 3193.2),
        "modified": Cell(62.5, 191.9, 274.6, 524.4, 903.8),
        "mixed": Cell(63, 11.1, 14.2, 61.3, 90.4),
        "two_in_one": Cell(100, 11.3, 15.4, 70.2, 102.8),
    },
    13: {
        "convex_combination": Cell(61.5, 982.0, 1480.7, 134079.7, 137000.4),
        "modified": Cell(69, 962.5, 1396.2, 118981.2, 121747.5),
        "mixed": Cell(69.5, 52.5, 83.8, 6392.8, 6776.7),
        "two_in_one": Cell(68.5, 48.1, 77.6, 5573.1, 5948.4),
    },
    14: {
        "convex_combination": Cell(64, 63.6, 94.9, 322.8, 632.9),
        "modified": Cell(39, 181.1, 269.5, 662.7, 1148.1),
        "mixed": Cell(39, 100.8, 145.8, 445.6, 646.8),
        "two_in_one": Cell(42, 17.9, 24.6, 87.1, 135.8),
    },
    15: {
        "convex_combination": Cell(96, 51.5, 78.2, 392.1, 596.6),
        "modified": Cell(66, 142.5, 214.3, 801.4, 1148.0),
        "mixed": Cell(98, 34.3, 49.4, 228.9, 328.6),
        "two_in_one": Cell(100, 19.6, 27.0, 96.7, 156.5),
    },
    16: {
        "convex_combination": Cell(100, 10.8, 14.5, 40.9, 67.2),
        "modified": Cell(100, 10.4, 14.0, 36.1, 59.6),
        "mixed": Cell(100, 10.6, 14.0, 35.7, 62.3),
        "two_in_one": Cell(100, 11.1, 14.1, 26.9, 47.7),
    },
    17: {
        "convex_combination": Cell(93.5, 220.3, 319.8, 2591.4, 3504.3),
        "modified": Cell(65.5, 195.6, 285.0, 1518.0, 2269.8),
        "mixed": Cell(54.5, 63.1, 88.3, 654.7, 910.5),
        "two_in_one": Cell(72, 69.6, 96.6, 667.3, 907.5),
    },
}

INSTANCES = {instance: problems.INSTANCES[instance] for instance in PUBLISHED}
