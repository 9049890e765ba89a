"""How often simulated sweeps, and bursts in no order, are called replay."""

import time

import numpy as np

import spikedens as sd
from tests.population.cells import disordered

EVENTS = 400  # half of them sweeps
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


def main():
    for arena, units, peak in CASES:
        simulated = sd.simulate.population(units, arena=arena, peak=peak, events=EVENTS)
        rec, truth, rng = simulated.recording, simulated.events, np.random.default_rng(1)
        decoder, sweeps = sd.Decoder().fit(rec), truth[truth["sweep"]]
        start = time.process_time()
        found = sd.replay(decoder, rec)
        each = (time.process_time() - start) / len(found)
        ordered = found[found["pvalue"] <= 0.05]
        hit = (ordered["start"].values < truth[["stop"]].values) & (
            ordered["stop"].values > truth[["start"]].values
        )
        share = truth.assign(hit=hit.any(axis=1)).groupby("sweep")["hit"].mean()
        pairs = sweeps[["start", "stop"]].values
        nulls = {
            kind: called(sd.replay(decoder, disordered(rec, pairs, kind, rng), pairs))
            for kind in ("even", "peaked", "clumped")
        }
        given = sd.replay(decoder, rec, sweeps)
        print(
            f"{arena.kind}, {units} units, {given['spikes'].median():.0f} spikes a sweep:",
            f"found and called {share[True]:.1%} of sweeps and {share[False]:.1%} of the",
            f"rest, among {len(found)} bursts at {1e3 * each:.0f} ms each;",
            f"given: sweeps {called(given)}, in no order {nulls}",
            flush=True,
        )


if __name__ == "__main__":
    main()
