"""The accuracy of every estimator, with its defaults, on simulated samples of known densities.

The error is the total variation distance: the share of the mass that is in the wrong place, from 0
to 100%. Unlike the Kullback-Leibler divergence, it is finite for estimates that reach zero. For
true density f and an estimate g of unit mass it is the mean of max(1 − g/f, 0) over draws from f.
"""

import numpy as np
from scipy import stats

import spikedens as sd
from tests.density.known import from_scipy, mixture, ring, two_normals

ESTIMATORS = [
    sd.BLML,
    sd.KDE,
    sd.SelfConsistent,
    sd.Histogram,
    sd.EmpiricalDensity,
    sd.FieldTheory,
    sd.Flow,
]
ANY_DIMENSION = [sd.EmpiricalDensity, sd.Flow]
FIELDS = [(i + j % 2 / 2, j * np.sqrt(0.75)) for i in range(3) for j in range(4)]
DENSITIES = {
    "Normal": from_scipy(stats.norm()),
    "Five spikes on a normal": mixture(
        np.c_[[0, -1, -0.5, 0, 0.5, 1]], [1] + 5 * [0.1], [0.5] + 5 * [0.1]
    ),
    "Cauchy": from_scipy(stats.cauchy()),
    "Exponential, bound not given": from_scipy(stats.expon()),
    "Two normals, 2-D": two_normals(2),
    "Ring, 2-D": ring,
    "Twelve grid fields, 2-D": mixture(FIELDS, 0.15),
    "Two normals, 3-D": two_normals(3),
}
# Kernel sums in many dimensions take quadratic time, so these are fitted at the small size only.
MANY_DIMENSIONS = {f"Two normals, {d}-D": two_normals(d) for d in (5, 10)}
RUNS = [(1_000, 5, DENSITIES | MANY_DIMENSIONS), (10_000, 2, DENSITIES)]


def total_variation(estimator, draw, n, seed):
    """In per cent, or NaN where the estimator does not take that many dimensions."""
    rng = np.random.default_rng([n, seed])
    (train, _), (test, truth) = draw(n, rng), draw(5_000, rng)
    try:
        fit = estimator().fit(train)
    except ValueError:
        if train.shape[1] <= 3 or estimator in ANY_DIMENSION:
            raise
        return np.nan
    return 100 * np.mean(np.maximum(1 - fit.pdf(test) / np.exp(truth), 0))


def cells(errors):
    best = np.nanmin(errors.round(1))
    for error in errors.round(1):
        yield "–" if np.isnan(error) else f"**{error}**" if error == best else f"{error}"


def main():
    for n, repeats, densities in RUNS:
        print(f"\nMisplaced mass (%), {n:,} points, mean of {repeats} simulated samples:\n")
        print("| Density |", " | ".join(estimator.__name__ for estimator in ESTIMATORS), "|")
        print("|---" * (len(ESTIMATORS) + 1) + "|")
        for name, draw in densities.items():
            errors = [
                [total_variation(estimator, draw, n, seed) for estimator in ESTIMATORS]
                for seed in range(repeats)
            ]
            print(f"| {name} |", " | ".join(cells(np.mean(errors, axis=0))), "|", flush=True)


if __name__ == "__main__":
    main()
