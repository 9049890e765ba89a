"""BLML and SelfConsistent beside KDEpy, fastkde and dense Newton, on simulated 2-D points.

Every time covers the fit and the values on one grid. Beside it is the integrated squared error
(ISE) on that grid. The data are a mixture of two normal densities.
"""

import time
from functools import partial

import numpy as np
from fastkde import fastKDE
from KDEpy import FFTKDE
from scipy import stats
from threadpoolctl import threadpool_limits

import spikedens as sd
from spikedens.density.lattice import grid_points
from tests.density.band_limited import dense_newton

CENTRES = np.array([[-1.0, -0.5], [1.0, 0.5]])
CUTOFF = 1.0  # 1/σ of each component: the paper's rule, the same at every size
AXIS = np.linspace(-7.5, 7.5, 128)
MESH = grid_points([AXIS, AXIS])


def best_seconds(*jobs, rounds=3):
    """The least processor time of each job on one thread. They take turns, to share any noise."""

    def seconds(job):
        start = time.process_time()
        job()
        return time.process_time() - start

    with threadpool_limits(1):
        return np.min([list(map(seconds, jobs)) for _ in range(rounds)], axis=0)


def draw(n):
    rng = np.random.default_rng(n)
    return rng.normal(size=(n, 2)) + CENTRES[rng.integers(2, size=n)]


def error(values, x=AXIS, y=AXIS):
    truth = sum(np.outer(stats.norm.pdf(x - a), stats.norm.pdf(y - b)) for a, b in CENTRES) / 2
    return np.sum((values.reshape(truth.shape) - truth) ** 2) * (x[1] - x[0]) * (y[1] - y[0])


def blml(X):
    return sd.BLML(CUTOFF).fit(X).pdf_grid(AXIS, AXIS)


def fftkde(X, bandwidth):
    return FFTKDE(bw=bandwidth).fit(X).evaluate(MESH)


def dense(X):
    """BLMLQuick's own equations, solved with the whole matrix of the occupied nodes."""
    step, low = 1 / (CUTOFF * len(X) ** 0.25), X.min(axis=0)
    indices, counts = np.unique(np.rint((X - low) / step), axis=0, return_counts=True)
    x, y = (low + step * indices).T

    def kernel(a, b):
        return CUTOFF * np.sinc(CUTOFF * (a[:, None] - b))

    c = dense_newton(kernel(x, x) * kernel(y, y), counts / len(X))
    return ((kernel(AXIS, x) * c) @ kernel(AXIS, y).T) ** 2


def self_consistent(X):
    return sd.SelfConsistent().fit(X).pdf_grid(AXIS, AXIS)


def against_kdepy():
    print("| Points | BLMLQuick | ISE | FFTKDE, best bandwidth | ISE | Ratio |")
    print("|---|---|---|---|---|---|")
    for n in (10**4, 10**5, 10**6):
        X = draw(n)
        # The peer gets the bandwidth that is best against the truth, which no user could know.
        errors = {h: error(fftkde(X, h)) for h in n ** (-1 / 6) * np.geomspace(0.5, 2, 9)}
        bandwidth = min(errors, key=errors.get)
        ours, theirs = best_seconds(partial(blml, X), partial(fftkde, X, bandwidth), rounds=25)
        print(
            f"| {n:,} | {1e3 * ours:.1f} ms | {error(blml(X)):.1e} | {1e3 * theirs:.1f} ms "
            f"| {errors[bandwidth]:.1e} | {theirs / ours:.1f}× |"
        )


def against_dense_newton():
    X = draw(10**4)
    difference = np.abs(blml(X) - dense(X)).max()
    ours, theirs = best_seconds(partial(blml, X), partial(dense, X), rounds=2)
    print(
        f"\nDense Newton on 10,000 points takes {theirs:.2f} s, {theirs / ours:.0f} times "
        f"BLMLQuick's {1e3 * ours:.1f} ms. The densities differ by at most {difference:.0e}."
    )


def against_fastkde():
    X = draw(10**6)
    peer = partial(fastKDE.pdf, *X.T, var_names=["x", "y"])
    result = peer().transpose("x", "y")
    x, y = result["x"].values, result["y"].values

    def ours(cutoff):
        return sd.SelfConsistent(cutoff=cutoff).fit(X).pdf_grid(x, y)

    cutoffs = "half", "connected"
    theirs, *each = best_seconds(peer, *(partial(ours, cutoff) for cutoff in cutoffs), rounds=2)
    print(f"\n| 1,000,000 points, on fastkde's {len(x)} × {len(y)} grid | Time | ISE | Ratio |")
    print("|---|---|---|---|")
    print(f"| fastkde | {theirs:.2f} s | {error(result.values, x, y):.2e} | |")
    for cutoff, seconds in zip(cutoffs, each, strict=True):
        print(
            f'| SelfConsistent, cutoff="{cutoff}" | {seconds:.2f} s '
            f"| {error(ours(cutoff), x, y):.2e} | {theirs / seconds:.0f}× |"
        )


def growth():
    print("\n| Points | One sum | BLMLQuick | Over the sum | Growth | SelfConsistent | Growth |")
    print("|---|---|---|---|---|---|---|")
    before = None
    for n in (10**5, 10**6, 10**7):
        X = draw(n)
        seconds = best_seconds(X.sum, partial(blml, X), partial(self_consistent, X))
        one_pass, now = seconds[0], seconds[1:]
        grown = ["", ""] if before is None else [f"{ratio:.1f}×" for ratio in now / before]
        print(
            f"| {n:,} | {1e3 * one_pass:.2f} ms | {1e3 * now[0]:.1f} ms | {now[0] / one_pass:.0f}× "
            f"| {grown[0]} | {1e3 * now[1]:.0f} ms | {grown[1]} |"
        )
        before = now


if __name__ == "__main__":
    against_kdepy()
    against_dense_newton()
    against_fastkde()
    growth()
