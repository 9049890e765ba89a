"""How often pairs are called coupled, and how long it takes. Give the part: simulated or real."""

import sys
import time

import numpy as np

import spikedens as sd
from tests.benchmarks.populations.recordings import population
from tests.population.cells import bursting, connected, field_cell, theta_track, thinned

DURATION = 1200
JITTER = 0.02  # seconds either way: it wipes out a synapse, and leaves fields and most of theta


def called(table):
    return f"{(table['pvalue'] <= 0.05).mean():.1%} of {len(table)}"


def unconnected(rec, rng):
    """Thirty bursting cells of each kind."""
    waves = np.sort(rng.uniform(0, DURATION, DURATION // 2))

    def in_waves(times):
        after = waves.searchsorted(times).clip(1, len(waves) - 1)
        apart = np.abs(times - waves[[after - 1, after]]).min(axis=0)
        return 0.03 + 0.97 * np.exp(-0.5 * (apart / 0.02) ** 2)

    def drifting(times):
        return 0.55 + 0.45 * np.sin(times / 7)

    def fields(**options):
        return field_cell(rec, rng, centre=rng.uniform(90, 110), locking=2, **options)

    makers = {
        "one field and theta": fields,
        "the same, sparse": lambda: fields(peak=1.5),
        "shared drift": lambda: bursting(thinned(rec, 6, drifting, rng), rng),
        "shared sharp waves": lambda: bursting(thinned(rec, 30, in_waves, rng), rng),
    }
    for kind, make in makers.items():
        yield kind, {str(k): make() for k in range(30)}


def simulated():
    rng, rec = np.random.default_rng(0), theta_track(DURATION)
    bare = sd.Recording(rec.times, rec.position, {}, arena=rec.arena)
    for kind, spikes in unconnected(rec, rng):
        shares = (called(sd.coupling(each.with_spikes(spikes))) for each in (rec, bare))
        print("{}: {} with theta's phase, {} without".format(kind, *shares), flush=True)

    sources = [field_cell(rec, rng, centre=100, locking=2, peak=22) for _ in range(50)]
    others = [field_cell(rec, rng, centre=105, locking=2, peak=22) for _ in range(50)]
    spikes = {f"s{k}": times for k, times in enumerate(sources)}
    spikes |= {f"t{k}": connected(sources[k], times, rng) for k, times in enumerate(others)}
    start = time.process_time()
    table = sd.coupling(rec.with_spikes(spikes))
    seconds, rate = time.process_time() - start, np.mean([*map(len, sources)]) / DURATION
    paired = table["source"].str[1:] == table["target"].str[1:]
    forward = table[paired & table["source"].str.startswith("s")]
    print(f"100 units at {rate:.1f} Hz: {seconds:.1f} s")
    print(f"connections {called(forward)}, with a mean effect of {forward['effect'].mean():.3f}")
    print(f"their reverse {called(table[paired].drop(forward.index))}")
    print(f"the other pairs {called(table[~paired])}")


def real():
    rng = np.random.default_rng(0)
    for name in "short track", "long track", "W-maze":
        rec = list(population(name))[1]
        moved = {u: t + rng.uniform(-JITTER, JITTER, len(t)) for u, t in rec.spikes.items()}
        for kind, each in {"as recorded": rec, "jittered": rec.with_spikes(moved)}.items():
            table = sd.coupling(each).dropna()
            print(f"{name}, {kind}: {called(table)}; {sum(table['qvalue'] <= 0.05)} at q <= 0.05")


if __name__ == "__main__":
    {"simulated": simulated, "real": real}[sys.argv[1]]()
