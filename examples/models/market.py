"""A Cournot market: three firms choose their outputs, each up to its capacity, and the price falls with the total.

At equilibrium a firm's marginal loss (cost less marginal revenue) is ≥ 0 if it produces nothing, ≤ 0 at capacity, and
0 in between. That is a `box` block. The model is compiled once and solved for several levels of demand.
"""

import numpy as np

from gsoccp_api.client import Client

DEMANDS = [90, 100, 110]
problem = {
    "variables": ["hydro", "gas", "oil"],
    "parameters": {"demand": 100, "slope": 1},
    "definitions": {"price": "demand - slope * (hydro + gas + oil)"},
    "F": ["10 - (price - slope * hydro)", "20 - (price - slope * gas)", "80 - (price - slope * oil)"],
    "cones": [{"type": "box", "dim": 3, "lower": 0, "upper": [25, 60, np.inf]}],
}

with Client() as client:
    results = client.solve_batch(problem=problem, parameter_sets=[{"demand": d} for d in DEMANDS], warm_start=True)

for demand, result in zip(DEMANDS, results, strict=True):
    hydro, gas, oil = outputs = np.array(result.solutions[0].x)
    print(f"demand {demand}: hydro {hydro:.6f}, gas {gas:.6f}, oil {abs(oil):.6f}, price {demand - outputs.sum():.6f}")

    # Hydro runs at capacity, oil costs more than the price, and gas is a monopolist on the demand that is left.
    np.testing.assert_allclose(outputs, [25, (demand - 25 - 20) / 2, 0], atol=1e-6)
