"""From `gsoccp serve` on an empty cache to the first answer of a small nonlinear problem, beside the first release.

python -m benchmarks.first_start
"""

import contextlib
import tempfile
import time
from pathlib import Path

from benchmarks.round_trip import FIRST_RELEASE, first_release
from tests.servers import READY_SECONDS, Deployment, wait_until

# Not the problem that either release warms up with.
PROBLEM = {"F": ["exp(x1) - x2 - 3", "x2 + sin(x1) - 1", "x3^3 - x1"]}


def seconds_to_first_answer(folder: Path, settings: dict[str, str]) -> float:
    began = time.perf_counter()
    with contextlib.closing(Deployment(folder, env=settings).start()) as service:
        wait_until(lambda: service.status("/health") == 200, READY_SECONDS, pause=0.1)
        job = service.http.post("/solve?wait=60", json={"problem": PROBLEM}, timeout=None).raise_for_status().json()
        while job["finished_at"] is None:
            job = service.http.get(f"/jobs/{job['id']}?wait=60").json()
        if job["result"]["outcome"] != "solved":
            raise RuntimeError(job["result"]["message"])
        return time.perf_counter() - began


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        then = seconds_to_first_answer(folder / "then", first_release(folder, folder / "cache then"))
        now = seconds_to_first_answer(folder / "now", {"GSOCCP_CACHE_DIR": str(folder / "cache now")})
    print(f"First answer: {now:.1f} s, and {then:.1f} s for {FIRST_RELEASE}; ratio {now / then:.2f}")


if __name__ == "__main__":
    main()
