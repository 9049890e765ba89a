"""How often sweeps, and bursts in no order, are called replay. Give the part: simulated or real."""

import sys
import time

import numpy as np

import spikedens as sd
from tests.benchmarks.populations.recordings import population
from tests.population.cells import disordered

EVENTS = 400  # half of them sweeps
SHUFFLES = 200
TRACK, RING = sd.Arena.track(0, 200), sd.Arena.ring(200)
MAZE = sd.Arena.maze([(50, 0), (50, 80), (0, 80), (100, 80)], [(0, 1), (1, 2), (1, 3)])
BOX = sd.Arena.rectangle((0, 100), (0, 100))
# The arena, the number of units, and their peak rate while the animal runs.
CASES = [
    (TRACK, 40, 15),
    (TRACK, 40, 5),
    (TRACK, 20, 15),
    (RING, 40, 15),
    (MAZE, 60, 15),
    (BOX, 80, 15),
]


def called(table):
    return f"{(table['pvalue'] <= 0.05).mean():.1%}"


def in_no_order(decoder, rec, events):
    pairs, rng = events[["start", "stop"]].values, np.random.default_rng(1)
    mixed = {kind: disordered(rec, pairs, kind, rng) for kind in ("even", "peaked", "clumped")}
    return {k: called(sd.replay(decoder, r, pairs, shuffles=SHUFFLES)) for k, r in mixed.items()}


def simulated():
    for arena, units, peak in CASES:
        made = sd.simulate.population(units, arena=arena, peak=peak, events=EVENTS)
        rec, truth = made.recording, made.events
        decoder, start = sd.Decoder().fit(rec), time.process_time()
        found = sd.replay(decoder, rec, shuffles=SHUFFLES)
        each = (time.process_time() - start) / len(found)
        starts, stops = found.loc[found["pvalue"] <= 0.05, ["start", "stop"]].values.T
        hit = (starts < truth[["stop"]].values) & (stops > truth[["start"]].values)
        share = truth.assign(hit=hit.any(axis=1)).groupby("sweep")["hit"].mean()
        print(
            f"{arena.kind}, {units} units, {found['spikes'].median():.0f} spikes a burst:",
            f"found and called {share[True]:.1%} of sweeps and {share[False]:.1%} of the",
            f"rest, among {len(found)} bursts at {1e3 * each:.0f} ms each;",
            f"sweeps put in no order: {in_no_order(decoder, rec, truth[truth['sweep']])}",
            flush=True,
        )


def real():
    for name in "short track", "W-maze", "T-maze":
        rec = list(population(name))[1]
        decoder = sd.Decoder().fit(rec)
        found = sd.replay(decoder, rec, shuffles=SHUFFLES)
        nulls = in_no_order(decoder, rec, found)
        print(f"{name}: {called(found)} of {len(found)} bursts; in no order {nulls}", flush=True)


if __name__ == "__main__":
    {"simulated": simulated, "real": real}[sys.argv[1]]()
