"""What taking turns costs: items solved per second by one process, as more batches run at once.

python -m benchmarks.turns
"""

import tempfile
import time

from tests.servers import Deployment, wait_until

BATCH = {"problems": [{"F": ["x1 + 1", "x2 + 2"]}] * 10_000}
_SECONDS = 8


def items_per_second(service: Deployment, count: int) -> float:
    paths = [f"/jobs/{service.http.post('/batch', json=BATCH).json()['id']}" for _ in range(count)]

    def done() -> list[int]:
        return [service.http.get(path).json()["progress"]["done"] for path in paths]

    wait_until(lambda: all(done()), 120, pause=0.5)
    before, began = sum(done()), time.perf_counter()
    time.sleep(_SECONDS)
    rate = (sum(done()) - before) / (time.perf_counter() - began)
    for path in paths:
        service.http.delete(path)
    return rate


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Deployment(folder, workers=1) as service:
        rates = {count: items_per_second(service, count) for count in (8, 9, 16)}
    for count, rate in rates.items():
        print(f"{count:2} batches: {rate:,.0f} items a second, {rate / rates[8]:.2f} of the rate of 8")


if __name__ == "__main__":
    main()
