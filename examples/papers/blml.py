"""Redraw figures 1, 2 and 4 of Agarwal, Chen and Sarma, "Nonparametric estimation of band-limited
probability density functions", on simulated data. `spikedens analyze` draws figure 3."""

import time

import numpy as np
from _script import options, save
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

import spikedens as sd

rng = np.random.default_rng(2015)
BAND = 0.4
GRID = np.arange(-40, 40, 0.1)
LINE = np.sinh(np.linspace(-8, 8, 100_001))
DENSITIES = {
    "with zeros": lambda x: 0.4 * np.sinc(0.4 * x) ** 2,
    "positive": lambda x: 0.15 * (np.sinc(0.2 * x) ** 4 + np.sinc(0.2 * x + 0.1) ** 4),
    "normal": stats.norm.pdf,
}
CDFS = {name: np.cumsum(pdf(LINE) * np.gradient(LINE)) for name, pdf in DENSITIES.items()}


def draw(name: str, n: int) -> np.ndarray:
    return np.interp(rng.random(n), CDFS[name] / CDFS[name][-1], LINE)


def contenders(cutoff: float, n: int) -> dict:
    """The estimators of figure 2, with the paper's rules for their bandwidths."""
    return {
        "BLMLTrivial": sd.BLML(cutoff, "trivial"),
        "BLMLQuick": sd.BLML(cutoff),
        "KDE2nd": sd.KDE(0.4 / cutoff * n ** (-1 / 5)),
        "KDE6th": sd.KDE(0.4 / cutoff * n ** (-1 / 13), "gaussian6"),
        "KDEsinc": sd.KDE(1 / (2 * cutoff), "sinc"),
    }


def measure(estimators: dict, name: str, n: int, repeats: int) -> tuple[dict, dict]:
    """The mean integrated squared error and the least time of each, on the same samples."""
    errors, seconds = dict.fromkeys(estimators, 0.0), dict.fromkeys(estimators, np.inf)
    for _ in range(repeats):
        x = draw(name, n)
        for label, estimator in estimators.items():
            start = time.process_time()
            estimate = estimator.fit(x).pdf(GRID)
            seconds[label] = min(seconds[label], time.process_time() - start)
            errors[label] += np.trapezoid((estimate - DENSITIES[name](GRID)) ** 2, GRID) / repeats
    return errors, seconds


def curves(ax: Axes, x: list, rows: list[dict], **labels: str) -> None:
    """Plot one curve for each estimator, and print its values."""
    print(f"{labels['title']}: {labels['ylabel']} at {labels['xlabel']} = {list(x)}")
    for label in rows[0]:
        values = [row[label] for row in rows]
        ax.loglog(x, values, "o-", markersize=3, label=label)
        print(f"  {label:12}", *(f"{value:.1e}" for value in values))
    ax.set(**labels)


def trivial_and_bqp(sizes: list[int], repeats: int) -> Figure:
    """Figure 1."""
    figure = Figure((10, 7), layout="constrained")
    pair = {"BLMLTrivial": sd.BLML(BAND, "trivial"), "BLML-BQP": sd.BLML(BAND, "bqp")}
    for (top, bottom), name in zip(
        figure.subplots(2, 2).T, ("with zeros", "positive"), strict=True
    ):
        x = draw(name, 81)
        for label, estimator in pair.items():
            top.plot(GRID, estimator.fit(x).pdf(GRID), label=label)
        top.plot(GRID, DENSITIES[name](GRID), "k:", label="truth")
        top.set(xlim=(-10, 10), xlabel="x", ylabel="density", title=f"Density {name}, n = 81")
        top.legend()
        rows = [measure(pair, name, n, repeats)[0] for n in sizes]
        curves(bottom, sizes, rows, xlabel="n", ylabel="MISE", title=f"Density {name}")
    return figure


def against_kernels(sizes: list[int], repeats: int) -> Figure:
    """Figure 2."""
    figure = Figure((10, 7), layout="constrained")
    (limited, normal), (sweep, speed) = figure.subplots(2, 2)
    for ax, name, cutoff in ((normal, "normal", 2.0), (limited, "positive", 2 * BAND)):
        errors, seconds = zip(
            *(measure(contenders(cutoff, n), name, n, repeats) for n in sizes), strict=True
        )
        curves(
            ax, sizes, errors, xlabel="n", ylabel="MISE", title=f"Density {name}, cut-off {cutoff}"
        )
    curves(speed, sizes, seconds, xlabel="n", ylabel="seconds", title="Fit and 800 values")
    n, cutoffs = min(sizes[-1], 10_000), [0.1, 0.2, 0.3, 0.4, 0.6, 0.8, 1.2, 1.6]
    rows = [measure(contenders(f, n), "positive", n, 1 + repeats // 4)[0] for f in cutoffs]
    curves(
        sweep, cutoffs, rows, xlabel="cut-off", ylabel="MISE", title=f"Density positive, n = {n}"
    )
    sweep.axvline(BAND, color="grey", linestyle=":")
    limited.legend()
    return figure


def knee(n: int) -> Figure:
    """Figure 4, with the cut-offs that the three rules choose."""
    figure = Figure((10, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2, sharex=True)
    x, cutoffs = draw("positive", n), np.linspace(0.1, 1.2, 45)
    likelihood = np.array([sd.BLML(f, "trivial").fit(x).score(x) / n for f in cutoffs])
    left.plot(cutoffs, likelihood, "k")
    right.plot(cutoffs, np.gradient(likelihood, cutoffs), "k")
    right.set_yscale("symlog", linthresh=0.01)
    for ax in (left, right):
        ax.axvline(BAND, color="grey", linestyle=":", label="true band")
    for i, rule in enumerate(("knee", "auto", "normal")):
        chosen = sd.BLML(rule).fit(x).cutoff_[0]
        left.axvline(chosen, color=f"C{i}", label=f'cutoff="{rule}"')
        print(f"n = {n}: the rule {rule} chooses {chosen:.2f}")
    left.set(xlabel="cut-off", ylabel="mean log-likelihood", title=f"Training likelihood, n = {n}")
    right.set(xlabel="cut-off", ylabel="slope", title="Its derivative")
    left.legend()
    return figure


if __name__ == "__main__":
    args = options(__doc__)
    few = [10, 30] if args.quick else [10, 30, 100, 200]
    many = [100, 1000] if args.quick else [100, 1000, 10_000, 100_000]
    save(trivial_and_bqp(few, 3 if args.quick else 50), args.out / "blml_1_signs.png")
    save(against_kernels(many, 2 if args.quick else 20), args.out / "blml_2_kernels.png")
    save(knee(200 if args.quick else 2000), args.out / "blml_4_knee.png")
