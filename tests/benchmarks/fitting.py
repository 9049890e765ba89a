"""The cost of a `default` fit, beside two GLMs on 1 ms bins.

    python -m tests.benchmarks.fitting

The cell is the first 20-minute grid cell of Hafting et al. (2005). Each job runs in a process of
its own, held to one core, which also gives its peak memory. This needs Linux.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time

import numpy as np
from threadpoolctl import threadpool_limits

import spikedens as sd
from tests.benchmarks.cells import real_cells
from tests.benchmarks.timing import best_seconds

STEP = 0.001
LAGS = np.unique(np.geomspace(1, 1000, 16).astype(int))[-15:]  # in bins: 14 windows


def binned(rec):
    """Position scaled to ±1, and the spike count, in each bin."""
    edges = np.arange(rec.times[0], rec.times[-1], STEP)
    position = rec.position_at(edges[:-1] + STEP / 2) - rec.arena.bounds.mean(axis=1)
    counts = np.histogram(rec.spikes[rec.units[0]], edges)[0].astype(float)
    return np.nan_to_num(position / np.nanmax(np.abs(position))), counts


def statsmodels_glm(rec):
    """20 columns: a quadratic in position, and 14 windows of history."""
    import statsmodels.api as sm

    position, counts = binned(rec)
    (x, y), totals = position.T, np.r_[np.zeros(LAGS[-1] + 1), np.cumsum(counts)]
    earlier = np.array([totals[LAGS[-1] + 1 - lag :][: len(counts)] for lag in LAGS])
    design = np.column_stack([x**0, x, y, x * x, y * y, x * y, *(earlier[:-1] - earlier[1:])])
    assert design.shape[1] == 20

    def fit(design, counts):
        return sm.GLM(counts, design, sm.families.Poisson()).fit().predict

    return fit, design, counts


def nemos_glm(rec):
    """10 × 10 cubic splines over position, and 10 raised cosines over 1 s of history."""
    import nemos as nmo

    position, counts = binned(rec)
    basis = nmo.basis.BSplineEval(10) * nmo.basis.BSplineEval(10)
    basis += nmo.basis.RaisedCosineLogConv(10, window_size=1000)
    design = np.nan_to_num(np.asarray(basis.compute_features(*position.T, counts), np.float32))

    def fit(design, counts):
        glm = nmo.glm.GLM(regularizer="Ridge", regularizer_strength=1e-6, solver_name="LBFGS")
        glm.fit(design, counts).coef_.block_until_ready()
        return glm.predict

    return fit, design, counts


def peer(prepare):
    """In the peer's favour, only its solver is timed, and only on the first 80% of the bins."""
    fit, design, counts = prepare(next(real_cells())[1])
    cut, start = int(0.8 * len(counts)), time.perf_counter()
    with threadpool_limits(1):
        predict = fit(design[:cut], counts[:cut])
    seconds, mean, seen = time.perf_counter() - start, counts[:cut].mean(), counts[cut:]
    expected = np.asarray(predict(design[cut:]), dtype=float)
    bits = (seen @ np.log(expected / mean) - (expected - mean).sum()) / seen.sum() / np.log(2)
    return {"seconds": seconds, "MB": peak_megabytes(), "bits": bits}


def default_seconds(rec):
    """From plain arrays each time, so that nothing about the path is cached."""
    arrays = rec.times, rec.position, rec.spikes
    return best_seconds(lambda: sd.make_model("default").fit(sd.Recording(*arrays)))


def default():
    rec = next(real_cells())[1]
    train, test = rec.split(0.8)
    bits = sd.make_model("default").fit(train).score(test)
    return {"seconds": default_seconds(rec), "MB": peak_megabytes(), "bits": bits}


def simulated(minutes):
    rec = sd.simulate.recording(sd.simulate.GridCell(peak=10, burst=8), duration=60 * minutes)
    return {"seconds": default_seconds(rec), "MB": peak_megabytes()}


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


JOBS = {
    "default": default,
    "statsmodels": lambda: peer(statsmodels_glm),
    "NeMoS": lambda: peer(nemos_glm),
    "simulated, 20 min": lambda: simulated(20),
    "simulated, 60 min": lambda: simulated(60),
    "simulated, 200 min": lambda: simulated(200),
}


def python(*arguments, **environment):
    """What a fresh interpreter printed, and the seconds that it took."""
    start = time.perf_counter()
    command, environment = [sys.executable, *arguments], os.environ | environment
    done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True)
    return done.stdout, time.perf_counter() - start


def start_up():
    fit = "import spikedens as sd; sd.make_model().fit(sd.simulate.demo_recording(), 'grid_a')"
    with tempfile.TemporaryDirectory() as folder:
        demo = ["-m", "spikedens", "demo", "--out"]
        for label, cache, arguments in [
            ("python alone", "a", ["-c", "pass"]),
            ("import spikedens", "a", ["-c", "import spikedens"]),
            ("spikedens --help", "a", ["-m", "spikedens", "--help"]),
            ("import, simulate and fit, compiling", "a", ["-c", fit]),
            ("import, simulate and fit, later", "a", ["-c", fit]),
            ("spikedens demo, compiling", "b", [*demo, f"{folder}/first"]),
            ("spikedens demo, later", "b", [*demo, f"{folder}/second"]),
        ]:
            print(f"{label}: {python(*arguments, NUMBA_CACHE_DIR=f'{folder}/{cache}')[1]:.2f} s")


def main():
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    results = {}
    for name in JOBS:
        results[name] = result = json.loads(python("-m", __spec__.name, name)[0].splitlines()[-1])
        ours = results["default"]
        ratios = f"{result['seconds'] / ours['seconds']:.1f}, {result['MB'] / ours['MB']:.1f}"
        figures = ", ".join(f"{value:.3f} {key}" for key, value in result.items())
        print(f"{name}: {figures}; time and memory over default's: {ratios}", flush=True)
    start_up()


if __name__ == "__main__":
    print(json.dumps(JOBS[sys.argv[1]]())) if len(sys.argv) > 1 else main()
