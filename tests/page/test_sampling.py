"""POST /sample, against values worked out by hand."""

import numpy as np
import pytest

from gsoccp.analysis.sampling import sample
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.reading import read
from gsoccp.schema.sample import SampleRequest

INSTANCE_5 = {"F": ["x1 + 1", "x2 + 2"]}


def sampled(problem, **grid):
    return sample(read(SampleRequest, {"problem": problem, **grid}))


def test_instance_5_is_two_cones_and_a_circle(server):
    answer = server.http.post("/sample", json={"problem": INSTANCE_5, "low": [-2, -3], "high": 2, "points": 5}).json()
    assert (answer["x1"], answer["x2"]) == ([-2, -1, 0, 1, 2], [-3, -1.75, -0.5, 0.75, 2])
    x1, x2 = np.meshgrid(answer["x1"], answer["x2"])
    assert answer["G_margin"] == pytest.approx(x1 - abs(x2))
    assert answer["F_margin"] == pytest.approx(x1 + 1 - abs(x2 + 2))
    assert answer["complementarity"] == pytest.approx((x1 + 0.5) ** 2 + (x2 + 1) ** 2 - 5 / 4)


@pytest.mark.parametrize(
    ("cone", "G_margin", "F_margin", "product"),
    [
        ({"weights": [-2]}, 3 - 2 * 1, 4 - 2 / 2, 14),
        ({"weights": [0]}, 3, -2, 14),
        ({"cones": [{"type": "nonneg", "dim": 2}]}, -1, -2, 14),
        ({"cones": [{"type": "free", "dim": 2}]}, 1, -4, 14),
        ({"cones": [{"type": "zero", "dim": 2}]}, -3, 1, 14),
        ({"cones": [{"type": "free", "dim": 1}, {"type": "zero", "dim": 1}]}, -1, -4, 14),
        ({"cones": [{"type": "box", "dim": 2, "lower": [1, "-inf"], "upper": [7, 4]}]}, 2, 2, 4 * 2 + 2 * 5),
        ({"cones": [{"type": "coulomb", "dim": 2, "mu": [0.5]}]}, 0.5, 4, (4 + 0.5 * 2) * 3 + 2),
    ],
)
def test_each_cone_where_G_is_3_minus_1_and_F_is_4_minus_2(cone, G_margin, F_margin, product):
    answer = sampled({"F": ["x1 + 1", "2*x2"], **cone}, low=[3, -1], high=9, points=2)
    assert (answer.G_margin[0][0], answer.F_margin[0][0], answer.complementarity[0][0]) == (G_margin, F_margin, product)


def test_undefined_points_are_null():
    answer = sampled({"F": ["log(x1)", "x2"], "cones": [{"type": "free", "dim": 2}]}, low=-1, high=1, points=3)
    for table in (answer.G_margin, answer.F_margin, answer.complementarity):
        assert [[value is None for value in row] for row in table] == [[True, True, False]] * 3


@pytest.mark.parametrize(
    ("problem", "grid", "field"),
    [
        ({"F": ["x1"]}, {}, "problem"),
        (INSTANCE_5, {"low": [0, 0, 0]}, "low"),
        (INSTANCE_5, {"low": [0, 10]}, "high"),
        (INSTANCE_5, {"high": 1e300}, "high"),
        (INSTANCE_5, {"points": 257}, "points"),
        ({"F": [" + ".join(f"sin(x1 + {k})" for k in range(1000)), "x2"]}, {"points": 256}, "points"),
    ],
)
def test_a_grid_that_cannot_be_sampled_is_refused(problem, grid, field):
    with pytest.raises(InvalidInput) as refusal:
        sampled(problem, **grid)
    assert refusal.value.field == field
