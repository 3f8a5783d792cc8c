"""Small requests that cost much, for the tests and the benchmark of the service's bounds."""

from pathlib import Path

SMALL = {"F": ["x1 + 1", "x2 + 2"]}
FLAT = {"F": ["0*x1", "0*x2", "0*x3"], "cones": [{"type": "free", "dim": 3}]}


def wide(n):
    """Its Jacobian is dense."""
    return {"F": [f"x{k}*s" for k in range(1, n + 1)], "definitions": {"s": "+".join(f"x{k}" for k in range(1, n + 1))}}


def one(n):
    """Every start ends at another solution."""
    matrix = {"format": "coo", "shape": [n, n], "base": 0, "rows": [0], "cols": [0], "values": [1]}
    return {"F": {"matrix": matrix}, "cones": [{"type": "nonneg", "dim": n}]}


def eye(n):
    matrix = {"format": "csr", "shape": [n, n], "base": 0, "indptr": [*range(n + 1)], "indices": [*range(n)]}
    return {"F": {"matrix": matrix | {"values": [1] * n}, "offset": [0.1] * n}, "cones": [{"type": "free", "dim": n}]}


def oligopoly(n):
    """Every firm's derived condition has every firm's output."""
    firms = [{"name": f"f{k}", "controls": [f"q{k}"], "maximize": f"q{k}*exp(-total)"} for k in range(n)]
    return {"agents": firms, "definitions": {"total": "+".join(f"q{k}" for k in range(n))}}


def megabytes(pid, field="VmHWM"):
    """A process's peak of resident memory, or another size in its status."""
    return int(Path(f"/proc/{pid}/status").read_text().partition(f"{field}:")[2].split()[0]) / 1024
