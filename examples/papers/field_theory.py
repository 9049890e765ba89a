"""Redraw the experiments of Holy, "Analysis of data from continuous probability distributions",
on simulated data, with the law of its χ² and our extension to two dimensions."""

import numpy as np
from _script import options, save
from matplotlib.figure import Figure
from scipy import stats

import spikedens as sd

rng = np.random.default_rng(1997)


def action_and_estimates() -> Figure:
    """Figures 1 and 2."""
    figure = Figure((11, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    logs, grid = np.linspace(-3, 9, 49), np.linspace(-4, 4, 800)
    right.plot(grid, stats.norm.pdf(grid), "k", label="truth")
    for n in (20, 200, 2000):
        x = rng.standard_normal(n)
        fit = sd.FieldTheory().fit(x)
        print(f"N = {n}: κ = {fit.kappa_[0]:.2f}")
        actions = [sd.FieldTheory(np.exp(u)).fit(x).action_ / n for u in logs]
        (line,) = left.plot(logs, actions, label=f"N = {n}")
        left.plot(np.log(fit.kappa_), fit.action_ / n, "o", color=line.get_color())
        right.plot(grid, fit.pdf(grid), color=line.get_color(), label=f"N = {n}")
    left.set(xlabel="ln κ", ylabel="S/N", title="The action, and where it is least sensitive")
    right.set(xlabel="x", ylabel="density", title="The classical density")
    left.legend()
    right.legend()
    return figure


def laws(repeats: int) -> Figure:
    """Equations 18 and 26, and the χ² that the true density scores on fresh samples."""
    figure = Figure((12, 3.8), layout="constrained")
    axes = figure.subplots(1, 3, sharey=True)
    for ax, n in zip(axes, (20, 200, 2000), strict=True):
        fits = [sd.FieldTheory().fit(rng.standard_normal(n)) for _ in range(repeats)]
        tests = np.array([fit.chi_squared(stats.norm()) for fit in fits])
        exact, large_n = (tests[:, 1:] < 0.05).sum(axis=0)
        print(
            f"N = {n}: of {repeats} tests of the truth at 5%, {exact} exact, {large_n} large-N fail"
        )
        z = np.linspace(0, 7 * n ** (1 / 3), 30)
        ax.plot(z, fits[0].chi_squared_tail(z), label="exact law, one sample")
        ax.plot(z, fits[0].chi_squared_tail(z, law="large_n"), "--", label="large-N law")
        ax.ecdf(tests[:, 0], complementary=True, color="grey", label="the truth, over samples")
        ax.set(xlabel="z", title=f"N = {n}")
    axes[0].set_ylabel("P(χ² > z)")
    axes[0].legend()
    return figure


def plane(n: int) -> Figure:
    """Not in the paper: the product kernel, on points clustered like a grid cell's spikes."""
    fields = np.array([(i + j % 2 / 2, j * np.sqrt(0.75)) for i in range(3) for j in range(4)])
    points = rng.normal(rng.choice(fields, n), 0.15)
    fit, grid = sd.FieldTheory().fit(points), np.linspace(-0.5, 3.1, 150)
    figure = Figure((9, 4.3), layout="constrained")
    left, right = figure.subplots(1, 2, sharex=True, sharey=True, subplot_kw={"aspect": "equal"})
    left.plot(*points.T, "k.", markersize=2)
    left.set_title(f"{n} simulated points")
    right.pcolormesh(grid, grid, fit.pdf_grid(grid, grid).T, cmap="Blues")
    right.set_title("κ = {:.1f}, {:.1f}".format(*fit.kappa_))
    return figure


if __name__ == "__main__":
    run = options(__doc__)
    save(action_and_estimates(), run.out / "field_theory_action.png")
    save(laws(5 if run.quick else 200), run.out / "field_theory_chi_squared.png")
    save(plane(500 if run.quick else 3000), run.out / "field_theory_plane.png")
