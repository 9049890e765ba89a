"""Redraw the experiments of Tabak and Turner, "A family of non-parametric density estimation
algorithms", on simulated data, and print the divergence of each estimate from the truth."""

from collections.abc import Callable

import numpy as np
from _script import options, save
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import optimize, special, stats
from scipy.spatial.distance import cdist

import spikedens as sd

LogDensity = Callable[[np.ndarray], np.ndarray]
PAPER = {"block": "erf", "precondition": "isotropic"}
rng = np.random.default_rng(2011)


class Ring:
    """Equation 30, normalised."""

    angle, radius = stats.truncnorm(-np.pi, np.pi), stats.norm(1, 0.1)

    def logpdf(self, X: np.ndarray) -> np.ndarray:
        z = X @ [1, 1j]
        return self.angle.logpdf(np.angle(z)) + self.radius.logpdf(np.abs(z))

    def draw(self, n: int) -> np.ndarray:
        radii = np.linspace(0.4, 1.6, 100_001)
        mass = radii * self.radius.pdf(radii)
        z = rng.choice(radii, n, p=mass / mass.sum()) * np.exp(1j * self.angle.rvs(n, rng))
        return np.column_stack([z.real, z.imag])


class Pair:
    """An equal mixture of two normal densities."""

    def __init__(self, means: np.ndarray, covariances: list) -> None:
        self.parts = list(map(stats.multivariate_normal, means, covariances))

    def logpdf(self, X: np.ndarray) -> np.ndarray:
        return np.logaddexp(*(part.logpdf(X) for part in self.parts)) - np.log(2)

    def draw(self, n: int) -> np.ndarray:
        return np.where(rng.random((n, 1)) < 0.5, *(part.rvs(n, rng) for part in self.parts))


def mixture(d: int) -> Pair:
    return Pair(np.outer([-2, 2], np.eye(d)[0]), [1, 1])


def gaussian_kde(train: np.ndarray, h: float) -> LogDensity:
    """Equations 33 and 34, summed directly."""
    scale = np.log(len(train)) + train.shape[1] / 2 * np.log(2 * np.pi * h * h)
    return lambda X: special.logsumexp(-cdist(X, train, "sqeuclidean") / (2 * h * h), 1) - scale


def divergence(truth: Ring | Pair, estimate: LogDensity, test: np.ndarray) -> float:
    """Equation 32."""
    return float(np.mean(truth.logpdf(test) - estimate(test)))


def best_kde(truth: Ring | Pair, train: np.ndarray, test: np.ndarray) -> float:
    """The divergence of the Gaussian KDE whose bandwidth is chosen with knowledge of the truth."""
    found = optimize.minimize_scalar(
        lambda log_h: divergence(truth, gaussian_kde(train, np.exp(log_h)), test),
        bounds=(-4, 0.5),
        options={"xatol": 0.03},
    )
    return float(found.fun)


def contours(ax: Axes, log_density: LogDensity, reach: float, title: str) -> None:
    x = np.linspace(-reach, reach, 81)
    nodes = np.stack(np.meshgrid(x, x), axis=2).reshape(-1, 2)
    ax.contourf(x, x, np.exp(log_density(nodes)).reshape(81, 81), levels=12, cmap="Blues")
    ax.set(title=title, aspect="equal")


def blocks() -> Figure:
    """Figures 1 and 2."""
    figure = Figure((12, 3.6), layout="constrained")
    reach, profile, shift = figure.subplots(1, 3)
    centre = np.linspace(0, 3, 100)
    reach.plot(centre, np.sqrt(2 * 0.1) * np.exp(centre**2 / 4))
    reach.set(xlabel="distance of the centre from 0", ylabel="α", title="Reach, for n_p/m = 0.1")
    x = np.linspace(-4, 4, 400)
    r = np.abs(x)
    shapes = {"erf": special.erf(r) / r, "algebraic": 1 / (1 + r), "compact": (1 - r).clip(0) ** 2}
    for name, f in shapes.items():
        profile.plot(x, f, label=name)
        shift.plot(x, x * f)
    profile.set(xlabel="x", title="f(|x|)")
    shift.set(xlabel="x", title="x f(|x|)")
    profile.legend()
    return figure


def evolution(truth: Ring | Pair, m: int, reach: float, steps: list[int], **flow: object) -> Figure:
    """Figures 3 and 4, or 6 and 7: the estimate and the normalised points as the steps go by."""
    train, test = truth.draw(m), truth.draw(2000)
    figure = Figure((14, 6), layout="constrained")
    axes = figure.subplots(2, len(steps) + 2)
    contours(axes[0, 0], truth.logpdf, reach, "Truth")
    axes[1, 0].plot(*train.T, "k.", markersize=1)
    axes[1, 0].set(title=f"{m} simulated points", aspect="equal")
    flows = {f"Step {n}": sd.Flow(n_p=500, n_steps=n, **PAPER, **flow) for n in steps}
    for (top, bottom), (name, fit) in zip(
        axes.T[1:], (flows | {"Our defaults": sd.Flow()}).items(), strict=True
    ):
        title = f"{name}: KL {divergence(truth, fit.fit(train).score_samples, test):.3f}"
        print(f"{type(truth).__name__}, {title}")
        contours(top, fit.score_samples, reach, title)
        bottom.plot(*fit.transform(train).T, "k.", markersize=1)
        bottom.set(title="Normalised", xlim=(-4, 4), ylim=(-4, 4), aspect="equal")
    return figure


def against_kernels() -> Figure:
    """Figure 5: each method a little too smooth, and a little too rough."""
    ring = Ring()
    train, test = ring.draw(500), ring.draw(2000)
    estimates = {
        f"Flow, n_p = {n_p}": sd.Flow(n_p=(4000, n_p), n_steps=6000).fit(train).score_samples
        for n_p in (1000, 100)
    } | {f"Kernel, h = {h}": gaussian_kde(train, h) for h in (0.13, 0.05)}
    figure = Figure((13, 3.6), layout="constrained")
    for ax, (name, estimate) in zip(figure.subplots(1, 4), estimates.items(), strict=True):
        contours(ax, estimate, 1.5, f"{name}: KL {divergence(ring, estimate, test):.3f}")
    return figure


def dimensions(steps: list[int], n_test: int) -> Figure:
    """Figure 8, without the paper's division by the area of the unit sphere."""
    figure = Figure((6.5, 4.5), layout="constrained")
    ax = figure.subplots()
    for colour, d in zip(("C0", "C1", "C2"), (2, 5, 10), strict=True):
        truth = mixture(d)
        train, test = truth.draw(1000), truth.draw(n_test)
        flows = [sd.Flow(n_p=500, n_steps=n, **PAPER) for n in steps] + [sd.Flow()]
        *paper, ours = (divergence(truth, flow.fit(train).score_samples, test) for flow in flows)
        kde = best_kde(truth, train, test)
        print(f"{d}-D mixture, the paper's settings, step {steps[-1]}: KL {paper[-1]:.3f}")
        ax.semilogx(steps, paper, ".-", color=colour, label=f"{d} dimensions")
        ax.axhline(ours, color=colour, linestyle="--")
        ax.axhline(kde, color=colour, linestyle=":")
    ax.set(
        xlabel="steps", ylabel="KL", title="Solid: the paper. Dashed: defaults. Dotted: best KDE"
    )
    ax.legend()
    return figure


def accuracy(repeats: int) -> None:
    """Our defaults against the best Gaussian KDE, over fresh samples of 1,000 points."""
    for name, truth in (
        {"Ring": Ring()} | {f"{d}-D mixture": mixture(d) for d in (2, 5, 10)}
    ).items():
        samples = [(truth.draw(1000), truth.draw(3000)) for _ in range(repeats)]
        flow = np.array([divergence(truth, sd.Flow().fit(X).score_samples, T) for X, T in samples])
        kde = np.array([best_kde(truth, *sample) for sample in samples])
        print(
            f"{name}: KL {flow.mean():.3f} ({flow.min():.3f} to {flow.max():.3f}); best KDE "
            f"{kde.mean():.3f}; the flow is better in {(flow < kde).sum()} of {repeats}"
        )


if __name__ == "__main__":
    run = options(__doc__)
    # The paper does not give the means and covariances of its second example.
    crossed = Pair(np.array([[-1.5, 0], [1.5, 0]]), [np.diag([0.1, 1.0]), np.diag([0.6, 0.1])])
    save(blocks(), run.out / "flows_blocks.png")
    save(evolution(Ring(), 1000, 1.5, [1, 200, 600]), run.out / "flows_ring.png")
    steps = [1, 10, 50] if run.quick else [1, 100, 500]
    save(evolution(crossed, 2000, 3.5, steps, maps="linear"), run.out / "flows_pair.png")
    save(against_kernels(), run.out / "flows_kernels.png")
    steps, n_test = ([1, 100], 500) if run.quick else ([1, 10, 30, 100, 300, 600, 2000], 5000)
    save(dimensions(steps, n_test), run.out / "flows_dimensions.png")
    if not run.quick:
        accuracy(repeats=10)
