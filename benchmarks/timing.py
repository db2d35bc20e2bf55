"""How the benchmarks time a call."""

import time
from collections.abc import Callable


def best_seconds(run: Callable[[], object], prepare: Callable[[], object] = lambda: None, calls: int = 7) -> float:
    """The best of some calls, after one that compiles. `prepare` runs before each, untimed."""
    times = []
    for _ in range(1 + calls):
        prepare()
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return min(times[1:])
