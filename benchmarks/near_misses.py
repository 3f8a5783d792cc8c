"""False answers and lost twins on the seeded problems of the test suite, in numbers too large for it.

python -m benchmarks.near_misses [small|embedded|singular] [--count 10000] [--first 0] [--kinds NAME ...]

Each seed gives a problem with no solution and a solvable twin. A small one's accepted points are checked in 80 digits,
also when it is embedded in a larger problem. A singular one is large, and its answer is known by construction.
"""

import argparse
from collections import Counter

from tests.verdict import near_misses, singular_families
from tests.verdict.embedding import SIZES


def faults(group: str, seed: int, names: list[str] | None) -> tuple[str, list[tuple[str, object]]]:
    """The seed's kind of problem, and what is wrong with the answers."""
    if group == "singular":
        families = [family for family in singular_families.FAMILIES if not names or family.__name__ in names]
        large = singular_families.case(seed, families)
        return large.kind, list(singular_families.faults(large))
    case = near_misses.case(seed)
    if group == "small":
        return case.kind, list(near_misses.faults(case))
    size = SIZES[seed // len(near_misses.KINDS) % len(SIZES)]
    return f"{case.kind} in {size}", list(near_misses.embedded_faults(case, size, starts=3, time_limit=20))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("group", nargs="?", choices=("small", "embedded", "singular"), default="small")
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--kinds", nargs="+", help="the singular families to run; by default all")
    arguments = parser.parse_args()
    counts: Counter[str] = Counter()
    for seed in range(arguments.first, arguments.first + arguments.count):
        kind, found = faults(arguments.group, seed, arguments.kinds)
        for fault, detail in found:
            counts[fault] += 1
            print(f"seed {seed}, {kind}: {fault}, {detail}", flush=True)
    print(f"Of {2 * arguments.count:,} problems:", dict(counts) or "no fault")


if __name__ == "__main__":
    main()
