"""How the benchmarks time a call."""

import time
from collections.abc import Callable


def best_seconds(run: Callable[[], object], prepare: Callable[[], object] = lambda: None) -> float:
    """The best of seven calls, after one that compiles. `prepare` runs before each, untimed."""
    times = []
    for _ in range(8):
        prepare()
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return min(times[1:])
