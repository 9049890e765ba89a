"""Redraw the four figures of Bernacchia and Pigolotti, "Self-consistent method for density
estimation", on simulated data."""

import numpy as np
from _script import options, save
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import integrate, stats

import spikedens as sd

rng = np.random.default_rng(2011)
GRID = np.sinh(np.linspace(-5, 5, 801))
LAWS = {"Gaussian": stats.norm, "Cauchy": stats.cauchy}
POWERS = {"Gaussian": lambda t: np.exp(-(t**2)), "Cauchy": lambda t: np.exp(-2 * t)}


def gain_and_example() -> Figure:
    """Figures 1 and 2."""
    figure = Figure((10, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    for n in (5, 20, 100):
        threshold = 4 * (n - 1) / n**2
        power = np.geomspace(threshold, 1, 400)
        root = np.sqrt(np.maximum(1 - threshold / power, 0))
        (line,) = left.plot(power, n / (2 * n - 2) * (1 + root), label=f"N = {n}")
        left.plot(power, n / (2 * n - 2) * (1 - root), "--", color=line.get_color())
    left.set(xlabel="|Δ|²", ylabel="gain", title="The stable gain, and the unstable (dashed)")
    x = rng.standard_normal(200)
    right.hist(x, "scott", density=True, color="0.85", label="histogram")
    right.plot(GRID, stats.norm.pdf(GRID), "k", label="truth")
    right.plot(GRID, sd.SelfConsistent().fit(x).pdf(GRID), "--", label="self-consistent")
    right.set(xlim=(-4, 4), xlabel="x", ylabel="density", title="200 Gaussian points")
    left.legend()
    right.legend()
    return figure


def optimal_error(name: str, n: int) -> float:
    """The least error of any kernel: (1/2π) ∫ |φ|²(1 − |φ|²)/(1 + (N − 1)|φ|²) dt."""
    power = POWERS[name]
    area = integrate.quad(lambda t: power(t) * (1 - power(t)) / (1 + (n - 1) * power(t)), 0, 30)
    return area[0] / np.pi


def errors(name: str, n: int) -> dict[str, float]:
    """The integrated squared error of each estimate from one sample."""
    x = LAWS[name].rvs(size=n, random_state=rng)
    bandwidth = (1.06 if name == "Gaussian" else 0.79 * 2) * n**-0.2
    fits = {
        "self-consistent": sd.SelfConsistent().fit(x),
        "connected rule": sd.SelfConsistent(cutoff="connected").fit(x),
        "KDE": sd.KDE(bandwidth).fit(x),
    }
    if name == "Gaussian":
        fits["maximum likelihood"] = stats.norm(x.mean(), x.std())
    else:
        fits["adaptive KDE"] = sd.KDE(bandwidth, adaptive=True).fit(x)
    truth = LAWS[name].pdf(GRID)
    return {label: np.trapezoid((fit.pdf(GRID) - truth) ** 2, GRID) for label, fit in fits.items()}


def error_curves(ax: Axes, name: str, repeats: dict[int, int]) -> None:
    """Figure 3 or 4. Prints each error over the optimal kernel's, with its standard error."""
    runs = {n: [errors(name, n) for _ in range(count)] for n, count in repeats.items()}
    bounds = {n: optimal_error(name, n) for n in repeats}
    ax.loglog(list(bounds), list(bounds.values()), "k", label="optimal kernel")
    print(f"{name}: MISE over the optimal kernel's at N = {list(repeats)}")
    for label in runs[min(runs)][0]:
        values = {n: [run[label] for run in runs[n]] for n in runs}
        means, sems = (np.array([f(v) for v in values.values()]) for f in (np.mean, stats.sem))
        ax.errorbar(list(values), means, sems, marker="o", markersize=3, label=label)
        ratios = zip(means, sems, bounds.values(), strict=True)
        print(f"  {label:20}", *(f"{m / b:5.2f} ± {s / b:.2f}" for m, s, b in ratios))
    ax.set(xlabel="N", ylabel="MISE", title=name)
    ax.legend()


if __name__ == "__main__":
    args = options(__doc__)
    repeats = {100: 3, 1000: 3}
    if not args.quick:
        repeats = {100: 50, 1000: 50, 10**4: 40, 10**5: 20, 10**6: 8}
    save(gain_and_example(), args.out / "self_consistent_1_gain.png")
    figure = Figure((10, 4), layout="constrained")
    for ax, name in zip(figure.subplots(1, 2), LAWS, strict=True):
        error_curves(ax, name, repeats)
    save(figure, args.out / "self_consistent_3_errors.png")
