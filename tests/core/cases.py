"""Short ways to write a problem."""


def scalar_rows(kind, *F, **fields):
    return {"F": list(F), "cones": [{"type": kind, "dim": len(F), **fields}]}


def nonneg(*F):
    return scalar_rows("nonneg", *F)


def equations(*F):
    return scalar_rows("free", *F)


def contact(mu, *F):
    return {"F": list(F), "cones": [{"type": "coulomb", "dim": len(F), "mu": [mu]}]}


def found(result):
    return sorted(solution.x for solution in result.solutions)
