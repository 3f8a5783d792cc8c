"""The gentlest grasp: three fingers around a ball's equator hold it against gravity without slipping.

The hand minimises the sum of its squared forces. Forces and moments must balance, and each finger's force must stay in
its friction cone, which becomes a second-order cone.
"""

import numpy as np

from gsoccp_api.client import Client

WEIGHT, MU, FINGERS = 6.0, 0.5, range(1, 4)


def total(term: str) -> str:
    """The sum over the fingers, where `#` is the finger."""
    return " + ".join(f"({term})".replace("#", str(finger)) for finger in FINGERS)


hand = {
    "name": "hand",
    "controls": [f"{force}[{finger}]" for finger in FINGERS for force in ("squeeze", "sideways", "lift")],
    "minimize": total("squeeze[#]^2 + sideways[#]^2 + lift[#]^2"),
    "subject_to": {
        "force[x]": total("-squeeze[#]*cos(angle[#]) - sideways[#]*sin(angle[#])") + " == 0",
        "force[y]": total("-squeeze[#]*sin(angle[#]) + sideways[#]*cos(angle[#])") + " == 0",
        "force[z]": total("lift[#]") + " == weight",
        "moment[x]": total("lift[#]*sin(angle[#])") + " == 0",
        "moment[y]": total("-lift[#]*cos(angle[#])") + " == 0",
        "moment[z]": total("sideways[#]") + " == 0",
        **{f"friction[{k}]": f"norm(sideways[{k}], lift[{k}]) <= mu*squeeze[{k}]" for k in FINGERS},
    },
}
problem = {
    "parameters": {"weight": WEIGHT, "mu": MU},
    "definitions": {f"angle[{finger}]": f"2*pi*{finger}/{len(FINGERS)}" for finger in FINGERS},
    "agents": [hand],
}

with Client() as client:
    solution = client.solve(problem, {"stop": "first_solution"}).solutions[0]

for finger in FINGERS:
    squeeze, sideways, lift = (solution.values[f"{force}[{finger}]"] for force in ("squeeze", "sideways", "lift"))
    print(f"finger {finger}: squeeze {squeeze:.6f} N, sideways {abs(sideways):.6f} N, lift {lift:.6f} N")

    # By symmetry each finger lifts a third of the weight, and squeezes just hard enough for friction to carry that.
    share = WEIGHT / len(FINGERS)
    np.testing.assert_allclose([squeeze, sideways, lift], [share / MU, 0, share], atol=1e-6)
