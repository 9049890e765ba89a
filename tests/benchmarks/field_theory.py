"""FieldTheory's time against the number of points, beside a sort of the same points."""

from functools import partial

import numpy as np

from spikedens import FieldTheory
from tests.benchmarks.timing import best_seconds


def main():
    print("| N | Fit at a given κ | Per point | Over a sort | Fit with κ chosen | Per point |")
    print("|---|---|---|---|---|---|")
    sizes, seconds = [10**3, 10**4, 10**5, 10**6], []
    for n in sizes:
        x = np.random.default_rng(0).standard_normal(n)
        automatic = FieldTheory()
        chosen = best_seconds(partial(automatic.fit, x), repeats=3)
        given = best_seconds(partial(FieldTheory(automatic.kappa_).fit, x))
        sort = best_seconds(partial(np.argsort, x))
        seconds.append([given, chosen])
        print(
            f"| {n:,} | {given:.4f} s | {1e6 * given / n:.2f} µs | {given / sort:.1f}× "
            f"| {chosen:.3f} s | {1e6 * chosen / n:.2f} µs |"
        )
    given, chosen = np.polyfit(np.log(sizes[1:]), np.log(seconds[1:]), 1)[0]
    print(f"\nFrom 10,000 points, time grows as N^{given:.2f}, or N^{chosen:.2f} with κ chosen.")


if __name__ == "__main__":
    main()
