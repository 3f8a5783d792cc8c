"""A Cournot market: three firms choose their outputs, each up to its capacity, and the price falls with the total.

`price` is a definition, so each firm knows that it moves the price. The model is derived once, and solved for several
levels of demand.
"""

import numpy as np

from gsoccp_api.client import Client

DEMANDS = [90, 100, 110]
FIRMS = {"hydro": (10, 25), "gas": (20, 60), "oil": (80, 40)}  # cost and capacity

problem = {
    "parameters": {"demand": 100, "tax": 0},
    "definitions": {"price": "demand - (hydro + gas + oil)"},
    "agents": [
        {
            "name": f"{firm} company",
            "controls": [firm],
            "maximize": f"(price - tax - {cost}) * {firm}",
            "subject_to": {f"capacity[{firm}]": f"{firm} <= {capacity}"},
        }
        for firm, (cost, capacity) in FIRMS.items()
    ],
    "bounds": {firm: [0, None] for firm in FIRMS},
}
options = {"report": ["price"], "sensitivity": ["tax"]}

with Client() as client:
    sets = [{"demand": demand} for demand in DEMANDS]
    results = client.solve_batch(problem=problem, parameter_sets=sets, options=options, warm_start=True)

for demand, result in zip(DEMANDS, results, strict=True):
    values, by_tax = result.solutions[0].values, result.solutions[0].sensitivities["tax"].values
    hydro, gas, oil, price, rent = (values[name] for name in (*FIRMS, "price", "capacity[hydro]"))
    print(f"demand {demand}: hydro {hydro:.6f}, gas {gas:.6f}, oil {abs(oil):.6f}, price {price:.6f}")
    print(f"  a unit more of hydro earns {rent:.6f}, and a unit of tax adds {by_tax['price']:.6f} to the price")

    # Hydro runs at capacity, oil costs more than the price, and gas is a monopolist on the demand that is left.
    np.testing.assert_allclose([hydro, gas, oil], [25, (demand - 25 - 20) / 2, 0], atol=1e-6)
    np.testing.assert_allclose([rent, by_tax["price"]], [price - 25 - 10, 0.5], atol=1e-6)
