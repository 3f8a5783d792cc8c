"""False answers and lost twins on the seeded problems of the test suite, in numbers too large for it.

python -m benchmarks.near_misses [--count 10000] [--first 0]

Each seed gives a problem with no solution and a solvable twin. Each accepted point is checked in 80 digits.
"""

import argparse
from collections import Counter

from tests.verdict.near_misses import case, faults


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0)
    arguments = parser.parse_args()
    counts: Counter[str] = Counter()
    for seed in range(arguments.first, arguments.first + arguments.count):
        for fault, detail in faults(case(seed)):
            counts[fault] += 1
            print(f"seed {seed}, {case(seed).kind}: {fault}, {detail}", flush=True)
    print(f"Of {2 * arguments.count:,} problems:", dict(counts) or "no fault")


if __name__ == "__main__":
    main()
