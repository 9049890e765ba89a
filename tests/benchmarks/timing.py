"""Timing that the benchmarks share. Run each as `python -m tests.benchmarks.NAME`."""

import time

from threadpoolctl import threadpool_limits


def best_seconds(job, repeats=5):
    """The shortest of several runs on one thread, so that compilation and noise drop out."""
    seconds = []
    with threadpool_limits(1):
        for _ in range(repeats):
            start = time.perf_counter()
            job()
            seconds.append(time.perf_counter() - start)
    return min(seconds)
