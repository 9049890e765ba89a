"""The band-limited test densities of Agarwal, Chen and Sarma, and a slow, plain solver."""

import numpy as np

import spikedens as sd


class Law:
    """A density on the line, known by its formula."""

    def __init__(self, pdf):
        self.pdf = pdf

    def draw(self, n, rng):
        x = np.sinh(np.linspace(-8, 8, 200_001))
        cdf = np.cumsum(self.pdf((x[1:] + x[:-1]) / 2) * np.diff(x))
        return np.interp(rng.random(n), np.r_[0, cdf / cdf[-1]], x)

    def error(self, fitted):
        """The integrated squared error."""
        x = np.arange(-50, 50, 0.1)
        return 0.1 * np.sum((fitted.pdf(x) - self.pdf(x)) ** 2)


WITH_ZEROS = Law(lambda x: 0.4 * np.sinc(0.4 * x) ** 2)
POSITIVE = Law(lambda x: 0.15 * (np.sinc(0.2 * x) ** 4 + np.sinc(0.2 * x + 0.1) ** 4))


def paper_kdes(cutoff, n):
    return {
        "second order": sd.KDE(0.4 / cutoff * n ** (-1 / 5)),
        "sixth order": sd.KDE(0.4 / cutoff * n ** (-1 / 13), "gaussian6"),
        "sinc": sd.KDE(1 / (2 * cutoff), "sinc"),
    }


def sinc_gram(X, Y, cutoff):
    return np.prod(cutoff * np.sinc(cutoff * (X[:, None] - Y)), axis=2)


def dense_newton(gram, w, signs=1.0):
    """Solve c·Kc = w in one orthant, with the whole matrix K."""
    c = signs * np.sqrt(w / np.abs(gram).sum(axis=1))
    for _ in range(60):
        step = np.linalg.solve(gram + np.diag(w / c**2), w / c - gram @ c)
        c = c + step * min(1, 0.9 / max((-step / c).max(), 1e-9))
        if np.abs(step / c).max() < 1e-8:
            break
    return c


def dense_blml(X, cutoff, weights=None):
    """The density, as a function of points of shape (n, d)."""
    nodes, index = np.unique(X, axis=0, return_inverse=True)
    w, cutoff = np.bincount(index.ravel(), weights), np.asarray(cutoff)
    c = dense_newton(sinc_gram(nodes, nodes, cutoff), w / w.sum())
    return lambda query: (sinc_gram(query, nodes, cutoff) @ c) ** 2


def likelihood_ceiling(gram, w, signs):
    """The most that Σ log density can be in one orthant, for equal weights.

    By duality every c in the orthant gives a ceiling, and the solution gives the exact value. So
    an orthant that rounding makes singular is solved with a little added to the diagonal, and can
    come out too high, which fails the test, but never too low.
    """
    c = dense_newton(gram + 1e-10 * np.eye(len(w)), w, signs)
    dual = c @ gram @ c / 2 - w @ np.log(np.abs(c))
    return 2 * np.log(w).sum() + 2 * len(w) * (dual - 0.5)
