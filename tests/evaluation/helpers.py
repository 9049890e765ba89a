import numpy as np


class Constant:
    """The least that a model can be."""

    def __init__(self, rate=1.0):
        self.rate = rate

    def intensity(self, rec, times):
        return np.full(len(times), self.rate)


def fine_sums(model, rec, step=1e-4):
    """The times of an even grid over valid time, and ∫λ dt up to each."""
    times = rec.valid.at(np.arange(step / 2, rec.duration, step))
    return times, np.cumsum(model.intensity(rec, times)) * step
