"""The decoder on real populations, and its cost. Give the part: position, heading or cost."""

import resource
import sys
import time
import warnings
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.distance import cdist

import spikedens as sd
from tests.benchmarks.populations.recordings import LOADED, population

WINDOW = 0.1


def running(rec, times):
    """Whether the animal is faster than its median, with the path smoothed over 0.2 s."""
    clock, known = np.arange(rec.times[0], rec.times[-1], WINDOW), rec.track.sample_times
    path = np.array([np.interp(clock, known, x) for x in rec.track.samples.T])
    speed = np.linalg.norm(np.gradient(gaussian_filter1d(path, 2), axis=1), axis=0)
    usual = np.median(speed[rec.valid.contains(clock)])
    return rec.valid.contains(times) & (np.interp(times, clock, speed) > usual)


def judged(found, rec):
    """While the animal runs; lengths in percent of the longest side of its path."""
    used = running(rec, found.error["time"].values)
    percent = np.ptp(rec.track.samples, 0).max() / 100
    found, posterior = replace(found, error=found.error.where(used)), found.posterior[used]
    bins = np.array([*product(*(posterior[dim].values for dim in posterior.dims[1:]))])
    spread = np.vdot(posterior.values, cdist(found.actual[used], bins)) / used.sum()
    errors = found.error.values[used] / percent
    return np.median(errors), errors.mean(), found.coverage(), spread / percent


def position():
    rows = {}
    for name in [*LOADED, "Achilles"]:
        train, whole = population(name)
        later = [train.times[-1], whole.times[-1]]
        sd.Decoder().fit(train.split(0.1)[0]).decode(whole, [later[0], later[0] + 1])  # warms up
        start = time.process_time()
        decoder = sd.Decoder().fit(train)
        found = decoder.decode(whole, later, WINDOW)
        seconds, causal = time.process_time() - start, decoder.decode(whole, later, WINDOW, False)
        rows[name] = *judged(found, whole), seconds, *judged(causal, whole)[:3]
    columns = "median", "mean", "coverage", "spread", "seconds"
    table = pd.DataFrame(rows, [*columns, *(f"causal {c}" for c in columns[:3])]).T
    table.loc["mean"] = table.mean()
    print(table.round(3).to_string())


def pynapple_errors(train, test, width, sliding, uniform):
    """In degrees. Curves are smoothed by `width` bins of 3°, and counts by `sliding` windows."""
    import pynapple as nap

    spikes = nap.TsGroup({k: nap.Ts(test.spikes[unit]) for k, unit in enumerate(test.units)})
    known = np.isfinite(train.heading) & train.valid.contains(train.times)
    fitted, judged = (nap.IntervalSet(*rec.valid.pairs.T) for rec in (train, test))
    heading = nap.Tsd(train.times[known], train.heading[known] % (2 * np.pi), time_support=fitted)
    curves = nap.compute_tuning_curves(spikes, heading, 120, range=(0, 2 * np.pi), epochs=fitted)
    curves = curves.copy(data=gaussian_filter1d(curves.values, width, axis=1, mode="wrap"))
    found = nap.decode_bayes(
        curves, spikes, judged, WINDOW, sliding_window_size=sliding, uniform_prior=uniform
    )[0]
    return np.abs(np.angle(np.exp(1j * (found.values - test.heading_at(found.t))), deg=True))


def heading():
    train, whole = population("head direction")
    test = whole.restrict([train.times[-1], np.inf])
    with warnings.catch_warnings(action="ignore"):
        settings = product((0.5, 1, 2, 4), (1, 3, 5, 7, 11), (True, False))
        best = min(settings, key=lambda s: np.nanmedian(pynapple_errors(*train.split(0.8), *s)))
        errors = pynapple_errors(train, test, *best)
    print(f"pynapple {best}: median {np.nanmedian(errors):.2f}°, mean {np.nanmean(errors):.2f}°")
    decoder = sd.Decoder("heading").fit(train)
    for smooth in True, False:
        found = decoder.decode(test, window=WINDOW, smooth=smooth)
        median, mean = np.degrees([found.median_error, found.error.mean()])
        print(f"{smooth=}: median {median:.2f}°, mean {mean:.2f}°, coverage {found.coverage():.1%}")


def cost():
    box = sd.Arena.rectangle((0, 100), (0, 100))
    rec = sd.simulate.population(300, 4800, box, locking=0, events=0).recording
    start = time.process_time()
    decoder = sd.Decoder().fit(rec.restrict([0, 1200]))
    print(f"300 units, fitted to 20 minutes: {time.process_time() - start:.1f} s")
    decoder.decode(rec, [0, 1])
    for length, window in (360, WINDOW), (3600, WINDOW), (60, 0.005):
        start = time.process_time()
        decoder.decode(rec, [1200, 1200 + length], window)
        print(f"{length} s in windows of {window} s: {time.process_time() - start:.2f} s")
    print(f"the process's peak: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB")


if __name__ == "__main__":
    {"position": position, "heading": heading, "cost": cost}[sys.argv[1]]()
