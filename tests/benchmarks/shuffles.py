"""1,000 shuffles of spatial information, against loops over pynapple and opexebo.

    python -m tests.benchmarks.shuffles [--opexebo PYTHON]

The cell is simulated: 20 minutes in a 1 m box, with 2.5 cm bins. A peer's loop is timed over 100
shuffles and scaled up. opexebo 0.7.2 needs NumPy below 2.4, so it has an interpreter of its own.
"""

import argparse
import warnings

import numpy as np
import pynapple as nap

import spikedens as sd
from tests.benchmarks.timing import best_seconds
from tests.spatial.helpers import as_pynapple, run_elsewhere

SHUFFLES, TIMED = 1000, 100

OPEXEBO_LOOP = """
import timeit
from opexebo import analysis, general

times, path, spikes, shifts = (arrays[name] for name in ("times", "path", "spikes", "shifts"))
bins = dict(arena_size=100, bin_width=2.5, limits=(0, 100, 0, 100))
occupancy = analysis.spatial_occupancy(times, path, **bins)[0]

def loop():
    for shift in shifts:
        moved = np.sort((spikes + shift) % times[-1])
        places = np.array([moved, *(np.interp(moved, times, axis) for axis in path)])
        rates = general.smooth(analysis.rate_map(occupancy, places, **bins), 2)
        analysis.rate_map_stats(rates, occupancy)["spatial_information_content"]

result = min(timeit.repeat(loop, number=1, repeat=3))
"""


def pynapple_seconds(rec, shifts):
    """All shifts go in as one group, which is pynapple's quickest way. It does not smooth."""
    _, position, valid = as_pynapple(rec)

    def job():
        trains = (np.sort((rec.spikes["grid"] + shift) % rec.duration) for shift in shifts)
        group = nap.TsGroup(dict(enumerate(map(nap.Ts, trains))), time_support=valid)
        nap.compute_mutual_information(nap.compute_tuning_curves(group, position, bins=40))

    with warnings.catch_warnings(action="ignore"):
        return best_seconds(job, 3)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--opexebo", metavar="PYTHON", help="an interpreter that has opexebo")
    python = parser.parse_args().opexebo

    rec = sd.simulate.recording(sd.simulate.GridCell(peak=10, burst=8), duration=1200)
    spikes = rec.spikes["grid"]
    shifts = np.random.default_rng(0).uniform(20, rec.duration - 20, TIMED)

    def shuffle(rec):
        sd.shuffle_test(rec, "grid", n_shuffles=SHUFFLES, bin_size=2.5)

    # A restricted recording shares no work with the one before, as if it were the first unit.
    first = best_seconds(lambda: shuffle(rec.restrict([[0, rec.duration - 1e-3]])), 10)
    later = best_seconds(lambda: shuffle(rec), 10)
    print(f"{len(spikes):,} spikes: {1e3 * first:.1f} ms, {1e3 * later:.1f} ms for further units")

    peers = {"pynapple": pynapple_seconds(rec, shifts)}
    if python:
        arrays = {"times": rec.times, "path": rec.position.T, "spikes": spikes, "shifts": shifts}
        peers["opexebo"] = run_elsewhere(python, OPEXEBO_LOOP, arrays)
    for name, seconds in peers.items():
        seconds *= SHUFFLES / TIMED
        print(
            f"{name}: {seconds:.2f} s, {seconds / first:.0f} and {seconds / later:.0f} times ours"
        )


if __name__ == "__main__":
    main()
