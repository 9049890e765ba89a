"""How often the labels, the tests and the intervals are wrong.

    python -m tests.benchmarks.answers PART

The part `real` reads the public recordings in SPIKEDENS_RECORDINGS; the rest are simulated.
"""

import argparse
import os
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.io import loadmat

import spikedens as sd
from spikedens.coding.labels import LABELS
from tests.coding.cells import KINDS, fields, grid, panel, path, slow_noise, spikes


def by_kind(table):
    return table.groupby(lambda unit: unit.split("/")[0], sort=False)


def labels():
    """60 cells of each kind, on three paths of 10 minutes."""
    found = pd.concat(sd.classify(panel(path(600, seed), KINDS, 20, seed)) for seed in (1, 2, 3))
    print((100 * by_kind(found[list(LABELS)]).mean()).round().astype(int).to_string())
    print("Percent with p ≤ 0.05, before any floor:")
    significant = found.filter(like="_pvalue") <= 0.05
    print((100 * by_kind(significant).mean()).round().astype(int).to_string())


def power():
    """24 cells of each kind, for each length and rate."""
    kinds = {kind: KINDS[kind][1][-1] for kind in ("place", "grid", "border", "heading", "speed")}
    for minutes, gain in [(10, 0.3), (10, 0.1), (10, 0.03), (5, 1), (2.5, 1)]:
        recs = [panel(path(60 * minutes, seed), kinds, 8, seed, gain) for seed in (4, 5, 6)]
        found = by_kind(pd.concat(sd.classify(rec) for rec in recs)[list(LABELS)]).mean()
        counts = pd.concat(pd.Series(rec.spikes).map(len) for rec in recs)
        cells = (
            f"{found.loc[k, v]:.0%} ({by_kind(counts).median()[k]:,.0f})" for k, v in kinds.items()
        )
        print(f"| {minutes:g} | {gain:g} | {' | '.join(cells)} |", flush=True)


def real():
    folder = Path(os.environ["SPIKEDENS_RECORDINGS"])
    tracked = loadmat(folder / "peyrache_mouse28/boosted_tree.Mouse28-140313.mat", squeeze_me=True)
    trains = loadmat(folder / "peyrache_mouse28/spikes.Mouse28-140313.mat", simplify_cells=True)
    fired = {f"{a}{n}": c["tsd"]["t"] for a in ("ADn", "Pos") for n, c in enumerate(trains[a]["C"])}
    clock = 5565.15 + 0.025 * np.arange(len(tracked["X"]))
    mouse = sd.Recording(clock, np.c_[tracked["X"], tracked["Y"]], fired, heading=tracked["Ang"])
    patterns = (
        "hafting2005/*1.mat",
        "hafting2005/*2.mat",
        "sargolini2006/*POS.mat",
        "krupic2018/*",
        "nstat_place/*",
    )
    sets = {each: [sd.load(file) for file in sorted(folder.glob(each))] for each in patterns}
    for name, recs in (sets | {"peyrache_mouse28": [mouse]}).items():
        start = time.process_time()
        found = pd.concat(sd.classify(rec) for rec in recs)
        each = (time.process_time() - start) / len(found)
        print(name, len(found), found[list(LABELS)].sum().to_dict(), f"{each:.2f} s a unit")
    first, second = (sets[each][0] for each in patterns[:2])
    pairs = {
        "Hafting's trials": (first, second),
        "nSTAT's halves": sets[patterns[-1]][0].split(0.5),
    }
    whole = sets[patterns[-1]][0]
    minutes = np.arange(0, whole.duration, 120)[:, None] + [0, 60]
    pairs["nSTAT's odd and even minutes"] = [whole.restrict(minutes + start) for start in (0, 60)]
    for name, pair in pairs.items():
        pvalues = sd.remapping(*pair)["pvalue"]
        print(f"{name}: {(pvalues <= 0.05).sum()} of {pvalues.count()} changed")


def residuals():
    """The true model of 300 cells of each kind, tested along the map of the first 80%."""
    kinds = {
        "place": lambda at: sd.simulate.PlaceCell(at),
        "bursting place": lambda at: sd.simulate.PlaceCell(at, peak=8, burst=15),
        "bursting grid": lambda at: sd.simulate.GridCell(45, 0, at, peak=8, burst=15),
        "sparse place": lambda at: sd.simulate.PlaceCell(at, peak=2, baseline=0.1, burst=30),
    }
    for kind, make in kinds.items():
        pvalues = []
        for seed in range(300):
            cell = make(tuple(np.random.default_rng(seed).uniform(20, 80, 2)))
            train, test = sd.simulate.recording(
                cell, path(600, seed % 10), random_state=seed
            ).split()
            pvalues.append(
                sd.residual_test(cell, test, reference=sd.binned_rate_map(train, cell.name)).pvalue
            )
        tested = pd.Series(pvalues).dropna()
        print(f"{kind}: {(tested <= 0.05).mean():.1%} of {len(tested)} rejected", flush=True)


def differences():
    """The interval from 2 held-out minutes, against the same models' difference over 30 more."""
    whole = path(2400, 7)
    for kind, gain in [("place", 1), ("place", 0.3), ("grid", 1), ("drifting", 1)]:
        rec, hits = panel(whole, [kind], 60, 8, gain), []
        for unit in rec.units:
            result = sd.compare(rec.restrict([0, 600]), unit, ["glm", "history"], residuals=False)
            glm, history = (m.score(rec.restrict([600, 2400])) for m in result.models.values())
            low, high = result.loc["glm", ["over_history_low", "over_history_high"]]
            hits += [low <= glm - history <= high] * (low == low)
        print(
            f"{kind} at {gain:g} of its rate: {np.mean(hits):.0%} of {len(hits)} cover", flush=True
        )


def remapping():
    """200 cells of each kind, in two sessions of 10 minutes. In half, the coverage differs."""

    def drift(rec, rng, seconds):
        return np.exp(0.6 * slow_noise(len(rec.times), seconds, rng))

    def field(rec, at, shift=0, width=8):
        return fields(rec, at + shift / 2**0.5, width, 10)

    # The rates in a session, from its path, its number, the field's centre and a generator.
    kinds = {
        "unchanged": lambda rec, n, at, rng: field(rec, at),
        "rate doubles": lambda rec, n, at, rng: field(rec, at) * (1 + n),
        "grid, rate doubles": lambda rec, n, at, rng: (
            grid(rec, np.random.default_rng(int(at[0]))) * (1 + n)
        ),
        "drifting gain": lambda rec, n, at, rng: field(rec, at) * drift(rec, rng, 30),
        "untuned, drifting": lambda rec, n, at, rng: 2 * drift(rec, rng, 30),
        "passes vary": lambda rec, n, at, rng: field(rec, at) * drift(rec, rng, 2),
        "sparse": lambda rec, n, at, rng: 0.15 * field(rec, at),
        "8 cm field moves 8 cm": lambda rec, n, at, rng: field(rec, at, 8 * n),
        "5 cm field moves 5 cm": lambda rec, n, at, rng: field(rec, at, 5 * n, 5),
        "5 cm field moves 12 cm": lambda rec, n, at, rng: field(rec, at, 12 * n, 5),
    }
    tables = []
    for seed in range(10):
        rng, paths = np.random.default_rng(seed), [path(600, 20 + seed), path(600, 40 + seed)]
        if seed % 2:
            x, y = paths[1].position.T
            paths[1] = sd.Recording(paths[1].times, np.c_[x**2 / 100, 0.75 * y], {}, "cm")
        centres = {(kind, k): rng.uniform(25, 60, 2) for kind in kinds for k in range(20)}
        recs = [
            rec.with_spikes(
                {
                    f"{kind}/{k}": spikes(rec, kinds[kind](rec, n, at, rng), rng)
                    for (kind, k), at in centres.items()
                }
            )
            for n, rec in enumerate(paths)
        ]
        tables.append(sd.remapping(*recs))
    print((100 * by_kind(pd.concat(tables)["pvalue"].dropna() <= 0.05).mean()).round(1).to_string())


PARTS = {part.__name__: part for part in (labels, power, real, residuals, differences, remapping)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=PARTS)
    with warnings.catch_warnings(action="ignore"):
        PARTS[parser.parse_args().part]()
