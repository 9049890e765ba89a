"""Redraw the figures of Waterman and Whiteman, "Estimation of probability densities by empirical
density functions", on simulated data, and measure the confidence band and the bounded form."""

import numpy as np
from _script import options, save
from matplotlib.figure import Figure
from scipy import stats

import spikedens as sd

rng = np.random.default_rng(1977)


def half_widths() -> Figure:
    """Figure 1: too narrow, the quartile rule, and too wide."""
    x, grid = rng.standard_normal(30), np.linspace(-4.5, 4.5, 300)
    figure = Figure((12, 3.5), layout="constrained")
    rule = sd.EmpiricalDensity().fit(x).half_width_[0]
    for ax, multiple in zip(figure.subplots(1, 3, sharey=True), (0.5, 1, 1.6), strict=True):
        fit = sd.EmpiricalDensity(multiple * rule).fit(x)
        edges, heights = fit.steps()
        ax.stairs(heights, edges, fill=True, alpha=0.6)
        ax.plot(grid, stats.norm.pdf(grid), "k")
        ax.set(xlabel="x", title=f"λ = {multiple * rule:.2f}, {multiple} × the quartile rule")
    return figure


def walls(repeats: int) -> Figure:
    """Figure 2: exponential data, without and with the knowledge that they are positive."""
    samples, grid = rng.exponential(size=(repeats, 50)), np.linspace(-2, 8, 2001)
    figure, truth = Figure((9, 3.5), layout="constrained"), stats.expon.pdf(grid)
    forms = {"Plain": None, "Bounded": (0, None)}
    for ax, (name, bounds) in zip(figure.subplots(1, 2, sharey=True), forms.items(), strict=True):
        curves = np.array([sd.EmpiricalDensity(bounds=bounds).fit(x).pdf(grid) for x in samples])
        error, mass = np.trapezoid([(curves - truth) ** 2, curves], grid).mean(axis=1)
        print(f"{name} form, 50 exponential points: MISE {error:.3f}, mass {mass:.3f}")
        ax.fill_between(grid, curves[0], alpha=0.6)
        ax.plot(grid, truth, "k")
        ax.set(xlabel="x", xlim=(-1.5, 5), title=name)
    return figure


def bands(repeats: int) -> Figure:
    """Section 3: the uniform 95% band, and how often it holds the whole true density."""
    figure, grid = Figure((9, 3.5), layout="constrained"), np.linspace(-4, 4, 400)
    truth = stats.norm.pdf(grid)
    for ax, n in zip(figure.subplots(1, 2, sharey=True), (100, 10_000), strict=True):
        fits = [sd.EmpiricalDensity().fit(x) for x in rng.standard_normal((repeats, n))]
        low, high = np.stack([fit.confidence_band(grid) for fit in fits], axis=1)
        covered = ((low <= truth) & (truth <= high)).all(axis=1).sum()
        print(f"95% band, {n} normal points: covers in {covered} of {repeats} samples")
        ax.fill_between(grid, low[0], high[0], alpha=0.25)
        ax.plot(grid, fits[0].pdf(grid), grid, truth, "k")
        ax.set(xlabel="x", title=f"95% band, n = {n}")
    return figure


def survey() -> Figure:
    """Figure 3, with a simulated survey in place of the paper's gamma counts, which we lack."""
    fits, grid = [], np.linspace(0, 120, 300)
    for line in range(100):
        background = rng.normal(35 + 10 * np.sin(line / 15), 7, 400)
        deposit = rng.normal(60 + line / 3, 6, int(250 * np.exp(-(((line - 60) / 15) ** 2))))
        # The quartile rule would blur the lines that have two peaks, so all share one width.
        fits.append(sd.EmpiricalDensity(3.0).fit(np.r_[background, deposit]))
    figure = Figure((12, 4.8), layout="constrained")
    relief = figure.add_subplot(1, 2, 1, projection="3d")
    for line, fit in enumerate(fits):
        relief.plot(grid, np.full(len(grid), line), fit.pdf(grid), "k", linewidth=0.3)
    labels = {"xlabel": "simulated counts per second", "ylabel": "map line"}
    relief.set(**labels)
    sd.plot.densities(fits, grid, figure.add_subplot(1, 2, 2)).set(**labels)
    return figure


if __name__ == "__main__":
    run = options(__doc__)
    repeats = 5 if run.quick else 200
    save(half_widths(), run.out / "empirical_half_widths.png")
    save(walls(repeats), run.out / "empirical_bounded.png")
    save(bands(repeats), run.out / "empirical_band.png")
    save(survey(), run.out / "empirical_survey.png")
