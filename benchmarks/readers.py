"""How the time and memory of reading a file grow when the file grows tenfold.

python -m benchmarks.readers [--size 3000]

Time is the least of three readings, in processor time. Memory is the peak that Python's tracemalloc sees.
"""

import argparse
import math
import time
import tracemalloc
from collections.abc import Callable

from gsoccp.formats import read_file
from tests.input.nl_files import FREE, NONNEG, nl


def pairs(n: int, form: str = "g") -> bytes:
    """A chain of nonlinear pairs, as Pyomo writes them."""
    after = [(k + 1) % n for k in range(n)]
    equations = [(f"o2 v{k} o44 v{after[k]}", {k: 0.5, after[k]: 0, n + k: 1}, (1, 1)) for k in range(n)]
    conditions = [("n0", {n + k: 1}, ("pair", 1, k)) for k in range(n)]
    return nl([NONNEG] * n + [FREE] * n, equations + conditions, form=form)


def program(n: int) -> bytes:
    objective = f"o54 {n} " + " ".join(f"o5 v{k} n2" for k in range(n))
    constraints = [("n0", {k: 1, (k + 1) % n: 2}, (1, 3)) for k in range(n)]
    return nl([NONNEG] * n, constraints, ("min", objective, dict.fromkeys(range(n), 0)))


def cones(n: int) -> bytes:
    entries = "".join(f"{k // 4} {k} 0.25\n" for k in range(4 * n))
    head = f"VER\n1\nOBJSENSE\nMIN\nVAR\n{4 * n} {2 * n}\n" + "F 1\nQ 3\n" * n
    return f"{head}CON\n{n} 1\nL= {n}\nACOORD\n{4 * n}\n{entries}".encode()


def table(size: int) -> bytes:
    n = math.isqrt(10 * size)
    return (";".join(["1,25"] * (n + 1)) + "\n").encode() * n


def octave(n: int) -> bytes:
    head = f"# name: M\n# type: sparse matrix\n# nnz: {9 * n}\n# rows: {9 * n}\n# columns: {9 * n}\n"
    return (head + "".join(f"{k} {k} 0.25\n" for k in range(1, 9 * n + 1))).encode()


WRITERS: dict[str, Callable[[int], bytes]] = {
    ".nl, pairs": pairs,
    ".nl, binary": lambda n: pairs(n, "b<"),
    ".nl, program": program,
    ".cbf": cones,
    "CSV": table,
    "Octave text": octave,
}


def measure(data: bytes) -> tuple[int, float, int]:
    times = []
    for _ in range(3):
        began = time.process_time()
        read_file(data)
        times.append(time.process_time() - began)
    tracemalloc.start()
    read_file(data)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return len(data), min(times), peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--size", type=int, default=3000)
    size = parser.parse_args().size
    for name, write in WRITERS.items():
        small, large = measure(write(size)), measure(write(10 * size))
        grown = "bytes {:.1f}×, time {:.1f}×, memory {:.1f}×".format(
            *(b / a for a, b in zip(small, large, strict=True))
        )
        print(f"{name:14} {large[0] / 1e6:5.1f} MB in {large[1]:.2f} s and {large[2] / 1e6:4.0f} MB; {grown}")


if __name__ == "__main__":
    main()
