"""Held-out likelihood, and passes of the KS and residual tests, on 41 real cells.

    python -m tests.benchmarks.accuracy [MODEL ...] [--every N]

A MODEL is a name for `make_model`; an estimator such as BLML or KernelDensity, which is put into
`BayesIntensity`; or pynapple, for its tuning curve with the field's usual smoothing.
"""

import argparse
import time

import numpy as np
import pandas as pd
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import gaussian_filter
from sklearn.neighbors import KernelDensity
from threadpoolctl import threadpool_limits

import spikedens as sd
from spikedens.intensity.named import MODEL_NAMES
from tests.benchmarks.cells import real_cells

SINGLE = [name for name in MODEL_NAMES if name != "coupled"]


class PynappleMap:
    """Bins of 2.5 cm, a Gaussian of 2 bins, and a floor at 1% of the mean rate."""

    def fit(self, rec):
        import pynapple as nap

        [self.unit_], valid = rec.units, nap.IntervalSet(rec.valid.pairs)
        self.mean_rate_ = len(rec.valid_spikes(self.unit_)) / rec.duration
        path = nap.TsdFrame(rec.track.sample_times, rec.track.samples).restrict(valid)
        spikes = nap.TsGroup({0: nap.Ts(rec.valid_spikes(self.unit_))})
        edges = [np.arange(low, high + 2.5, 2.5) for low, high in rec.arena.bounds]
        curves = nap.compute_tuning_curves(spikes, path, bins=edges, epochs=valid)
        rates, seen = np.nan_to_num(curves.values[0]), np.isfinite(curves.values[0])
        smooth = gaussian_filter(rates, 2) / (gaussian_filter(seen.astype(float), 2) + 1e-9)
        centres = [edge[:-1] + 1.25 for edge in edges]
        self._map = RegularGridInterpolator(centres, smooth, "nearest", False, None)
        return self

    def intensity(self, rec, times):
        return np.maximum(self._map(rec.position_at(times)), 0.01 * self.mean_rate_)


def make(name):
    if name == "pynapple":
        return PynappleMap()
    if name in MODEL_NAMES:
        return sd.make_model(name)
    return sd.BayesIntensity(KernelDensity() if name == "KernelDensity" else getattr(sd, name)())


def judge(name, region, rec):
    train, test = rec.split(0.8)
    start = time.perf_counter()
    model = make(name).fit(train)
    seconds = time.perf_counter() - start
    bits, passes = sd.bits_per_spike(model, test), sd.ks_test(model, test).passes
    trend = sd.residual_test(model, test, reference=sd.make_model("position").fit(train))
    found = {"bits": bits, "passes": passes, "rejected": trend.pvalue < 0.05}
    return found | {"region": region, "seconds": seconds}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=[*SINGLE, "pynapple"])
    parser.add_argument("--every", type=int, default=1, help="take every Nth cell")
    options = parser.parse_args()
    cells = list(real_cells())[:: options.every]
    print("| Model | Bits | Entorhinal | Hippocampal | Worst | KS | Residuals | Seconds |")
    print("|---" * 8 + "|")
    for name in options.models:
        make(name).fit(cells[0][1].restrict([0, 60]))  # imports and compiles
        with threadpool_limits(1):
            table = pd.DataFrame([judge(name, *cell) for cell in cells])
        bits = [table.bits.mean(), *table.groupby("region").bits.mean(), table.bits.min()]
        tests = [str(table.passes.sum()), str((~table.rejected).sum())]
        row = [f"`{name}`", *(f"{b:.3f}" for b in bits), *tests, f"{table.seconds.mean():.2f}"]
        print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
