"""Whether a point is next to a true solution, by Newton's method in 80 digits. It shares no code with the solver."""

import re

import mpmath as mp

_NUMBER = re.compile(r"(?<![\w.])\d+\.?\d*(?:e[-+]?\d+)?")
_NAMES = {name: getattr(mp, name) for name in ("exp", "log", "sqrt", "tanh", "sin", "mpf")}
_NAMES["ifelse"] = lambda condition, a, b: a if condition else b


def compiled(texts):
    rows = ", ".join(_NUMBER.sub(lambda number: f"mpf({number[0]!r})", text).replace("^", "**") for text in texts)
    return eval(f"lambda {', '.join(f'x{j + 1}' for j in range(len(texts)))}: [{rows}]", _NAMES)


def onto_disc(z, radius):
    length = mp.norm(z)
    return z if length <= radius else [entry * radius / length for entry in z]


def onto_cone(z):
    head = z[0] if z[0] >= mp.norm(z[1:]) else max((z[0] + mp.norm(z[1:])) / 2, 0)
    return [head, *onto_disc(z[1:], head)]


def natural_map(cone, F, G):
    kind, root = cone["type"], mp.sqrt(2)
    if kind == "soc":
        weights = [1, *cone.get("weights", [1] * (cone["dim"] - 1))]
        F, G = [f / w for f, w in zip(F, weights, strict=True)], [g * w for g, w in zip(G, weights, strict=True)]
    if kind == "rotated":
        F, G = ([(v[0] + v[1]) / root, (v[0] - v[1]) / root, *v[2:]] for v in (F, G))
    z = [g - f for f, g in zip(F, G, strict=True)]
    if kind in ("soc", "rotated"):
        projection = onto_cone(z)
    elif kind in ("coulomb", "rolling"):
        normal, cut = max(z[0], 0), 2 if kind == "rolling" else len(z)
        projection = [normal, *onto_disc(z[1:cut], cone["mu"][0] * normal)]
        projection += onto_disc(z[cut:], cone["mu_r"][0] * normal) if kind == "rolling" else []
    else:
        bounds = {"free": (-mp.inf, mp.inf), "nonneg": (0, mp.inf), "zero": (0, 0)}
        low, high = bounds.get(kind) or (cone["lower"], cone["upper"])
        projection = [min(max(entry, low), high) for entry in z]
    return [g - p for g, p in zip(G, projection, strict=True)]


@mp.workdps(80)
def distance_to_a_solution(problem, x, lengths):
    """The largest move of a variable as a share of its size, or of its length if that is more. Infinite for none."""
    maps, n = (compiled(problem["F"]), compiled(problem["G"])), len(x)
    sizes = [max(abs(mp.mpf(entry)), length) for entry, length in zip(x, lengths, strict=True)]

    def residual(y):
        (F, G), rows = (each(*(a * b for a, b in zip(y, sizes, strict=True))) for each in maps), []
        for cone in problem["cones"]:
            rows += natural_map(cone, *(v[len(rows) : len(rows) + cone["dim"]] for v in (F, G)))
        return mp.matrix(rows)

    y = start = mp.matrix([entry / size for entry, size in zip(x, sizes, strict=True)])
    for _ in range(150):
        here, h = residual(y), mp.mpf(10) ** -45
        columns = [(residual(y + h * mp.eye(n)[:, j]) - here) / h for j in range(n)]
        scale = mp.diag([1 / (max(abs(column[i]) for column in columns) or 1) for i in range(n)])
        matrix = scale * mp.matrix([list(column) for column in columns]).T
        if mp.norm(scale * here) < 1e-30:
            return float(mp.norm(y - start, mp.inf))
        step = matrix.T * mp.lu_solve(matrix * matrix.T + mp.mpf(10) ** -56 * mp.eye(n), scale * here)
        if mp.norm(step) < 1e-25:
            # Data that are singular but for their rounding leave that much over.
            return float(mp.norm(y - start, mp.inf)) if mp.norm(scale * here) < 1e-14 else float("inf")
        y = y - step
    return float("inf")
