"""Whether the spatial scores, p-values, intervals and decoders can be believed.

    python -m tests.benchmarks.spatial_validity PART [--opexebo PYTHON]

The parts `opexebo` and `decoding` read the public recordings in SPIKEDENS_RECORDINGS; the rest are
simulated. opexebo 0.7.2 needs NumPy below 2.4, so it runs in an interpreter of its own.
"""

import argparse
import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import spikedens as sd
from spikedens import simulate
from spikedens.space.grid import Grid
from tests.spatial.helpers import pynapple_decoding_error, run_elsewhere

OPEXEBO_GRID_SCORES = """
from opexebo.analysis import autocorrelation, grid_score
result = [float(grid_score(autocorrelation(rates))[0]) for rates in arrays.values()]
"""


@dataclass(frozen=True)
class BorderCell(simulate.Cell):
    def rate(self, points):
        return 0.2 + 10 * np.exp(-0.5 * (points[:, 0] / 10) ** 2)


def grid_cell(rng):
    spacing, orientation, phase = rng.uniform(35, 60), rng.uniform(0, 60), rng.uniform(0, 60, 2)
    return simulate.GridCell(spacing, orientation, tuple(phase), peak=10, burst=8)


def place_cell(rng, width=10, **options):
    return simulate.PlaceCell(tuple(rng.uniform(20, 80, 2)), width, **options)


def simulated(make_cell, number, **options):
    for seed in range(number):
        rng = np.random.default_rng(seed)
        cell = make_cell(rng)
        yield cell, simulate.recording(cell, random_state=rng, **options)


def position_map(rec, unit):
    return sd.make_model("position").fit(rec, unit).rate_map()


def public(pattern):
    return sorted(Path(os.environ["SPIKEDENS_RECORDINGS"]).glob(pattern))


def against_opexebo(options):
    patterns = "hafting2005/*.mat", "sargolini2006/*_POS.mat", "krupic2018/*.mat", "nstat_place/*"
    recs = [sd.load(path) for pattern in patterns for path in public(pattern)]
    for name, make_map in {"binned": sd.binned_rate_map, "position model": position_map}.items():
        maps = [make_map(rec, unit) for rec in recs for unit in rec.units]
        ours = pd.Series([sd.spatial_scores(rates)["grid_score"] for rates in maps])
        arrays = {str(k): rates.values for k, rates in enumerate(maps)}
        theirs = pd.Series(run_elsewhere(options.opexebo, OPEXEBO_GRID_SCORES, arrays))
        gap = ours - theirs
        print(
            f"{name}: both score {gap.count()} of {len(maps)} maps (NaN: ours {ours.isna().sum()}, "
            f"opexebo {theirs.isna().sum()}), correlation {ours.corr(theirs):.3f}, "
            f"median absolute difference {gap.abs().median():.3f}"
        )


def grid_geometry(_):
    arenas = {"100 cm box": None, "150 cm circle": sd.Arena.circle((0, 0), 75)}
    for place, arena in arenas.items():
        cases = list(simulated(grid_cell, 50, duration=1200, arena=arena))
        for name, make_map in {
            "binned": sd.binned_rate_map,
            "position model": position_map,
        }.items():
            scores = pd.DataFrame(sd.spatial_scores(make_map(rec, c.name)) for c, rec in cases)
            spacing = 100 * np.abs(scores.grid_spacing.values / [c.spacing for c, _ in cases] - 1)
            turn = scores.grid_orientation.values - [c.orientation for c, _ in cases]
            turn = np.abs((turn + 30) % 60 - 30)
            print(
                f"{place}, {name}: spacing off by {np.median(spacing):.1f}% (worst "
                f"{spacing.max():.1f}%), orientation by {np.median(turn):.1f}° (worst "
                f"{turn.max():.1f}°)"
            )


def false_positives(_):
    def cell(rng):
        return simulate.UntunedCell(rng.uniform(0.5, 4), burst=25)

    for score, cells, shuffles in [("information", 2000, 199), ("grid_score", 400, 39)]:
        pvalues = np.array(
            [
                sd.shuffle_test(rec, "untuned", score, n_shuffles=shuffles, random_state=k).pvalue
                for k, (_, rec) in enumerate(simulated(cell, cells, duration=600))
            ]
        )
        error = np.sqrt(0.05 * 0.95 / cells)
        print(f"{score}: p ≤ 0.05 in {np.mean(pvalues <= 0.05):.1%} ± {error:.1%} of {cells} cells")


def coverage(_):
    kinds = {
        "place": lambda rng: place_cell(rng, peak=10, burst=8),
        "weak place": lambda rng: place_cell(rng, 15, peak=3, baseline=1, burst=20),
        "sparse place": lambda rng: place_cell(rng, 9, peak=1.3, baseline=0.06, burst=60),
        "grid": grid_cell,
        "border": lambda _: BorderCell(burst=8),
    }
    found = {
        kind: pd.DataFrame(covered(*case) for case in simulated(cell, 100, duration=900))
        for kind, cell in kinds.items()
    }
    print("Percent covered, and the number of cells that have an interval:")
    for summary in (lambda table: 100 * table.mean(), pd.DataFrame.count):
        print(pd.DataFrame({k: summary(table) for k, table in found.items()}).round().to_string())


def covered(cell, rec):
    """Whether each interval holds the true score (NaN if none), and the share of bins that do."""
    result, grid = sd.bootstrap_map(rec, cell.name, n_resamples=50), Grid(rec.arena)
    truth = result.rate.copy(data=cell.mean_rate(grid.points()).reshape(grid.shape))
    true, scores = sd.spatial_scores(truth)[result.scores.index], result.scores
    true["grid_orientation"] -= 60 * np.round((true - scores.estimate)["grid_orientation"] / 60)
    inside = ((result.low <= truth) & (truth <= result.high)).where(result.rate.notnull())
    return {
        **true.between(scores.low, scores.high).astype(float).where((true + scores.low).notna()),
        "band, all bins": float(inside.mean()),
        "band, above half the peak": float(inside.where(truth > truth.max() / 2).mean()),
    }


def information(_):
    for peak in (1.3, 4, 13):
        ratios = []
        for cell, rec in simulated(partial(sparse_cell, peak), 40, duration=600):
            rates = position_map(rec, "place")
            truth = rates.copy(data=cell.mean_rate(Grid(rec.arena).points()).reshape(rates.shape))
            true = sd.spatial_scores(truth)
            found = sd.spatial_scores(rates) / true
            ratios.append([len(rec.spikes["place"]), found.information, found.peak_rate])
        print(
            "{:.0f} spikes: {:.2f} of the information, {:.2f} of the peak".format(
                *np.mean(ratios, 0)
            )
        )


def sparse_cell(peak, rng):
    return place_cell(rng, 9, peak=peak, baseline=peak / 20, burst=40 / peak)


def decoding(_):
    train, test = sd.load(public("nstat_place/*Animal1.mat")[0]).split(0.8)
    maps = {unit: position_map(train, unit) for unit in train.units}
    table = {}
    for window in (0.25, 0.5, 1.0):
        rivals = {
            (bins, width, uniform): pynapple_decoding_error(
                train, test, window, bins, width, uniform
            )
            for bins, width in [(10, 0), (15, 0), (20, 0), (30, 0), (30, 1), (30, 2)]
            for uniform in (True, False)
        }
        raw = [error for (_, width, _), error in rivals.items() if width == 0]
        table[window] = {
            "pynapple, best raw maps": min(raw),
            "pynapple, best of any maps": min(rivals.values()),
        }
        for name, movement in {"each window": None, "filter": train}.items():
            for estimate in ("mode", "mean"):
                options = {"window": window, "movement": movement, "estimate": estimate}
                result = sd.decode_position(test, maps, **options)
                table[window][f"{name}, {estimate}"] = result.median_error
    print("Held-out median error in cm (the arena's radius is 35 cm), by window in seconds:")
    print((35 * pd.DataFrame(table)).round(2).to_string())


PARTS = {
    "opexebo": against_opexebo,
    "geometry": grid_geometry,
    "shuffles": false_positives,
    "coverage": coverage,
    "information": information,
    "decoding": decoding,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--opexebo", metavar="PYTHON", help="an interpreter that has opexebo")
    arguments = parser.parse_args()
    if arguments.part == "opexebo" and not arguments.opexebo:
        parser.error("this part needs --opexebo PYTHON")
    PARTS[arguments.part](arguments)
