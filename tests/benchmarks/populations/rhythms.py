"""Phase locking and precession. Give the part: locking, precession, accuracy or real."""

import sys

import numpy as np
import pandas as pd
from scipy.stats import circmean

import spikedens as sd
from tests.benchmarks.populations.recordings import folder_of_recordings
from tests.population.cells import bursting, field_cell, theta_track, thinned

BOX = sd.Arena.rectangle((0, 100), (0, 100))


def untuned(rec, rng):
    return bursting(thinned(rec, 3, lambda _: 1, rng), rng, 0.6)


def rayleigh(rec, unit):
    arrows = np.exp(1j * rec.signal_at("theta", rec.valid_spikes(unit)))
    return np.exp(-(abs(np.nansum(arrows)) ** 2) / np.isfinite(arrows).sum())


def not_precessing(cells):
    """Each kind, with a recording of this many simulated bursting cells."""
    rng, rec = np.random.default_rng(0), theta_track()
    kinds = {
        "untuned": lambda: untuned(rec, rng),
        "a field": lambda: field_cell(rec, rng),
        "a sparse field": lambda: field_cell(rec, rng, peak=1.5),
        "its own rhythm": lambda: field_cell(rec, rng, locking=2, own_rhythm=rng.uniform(7.5, 9.5)),
        "locked": lambda: field_cell(rec, rng, locking=2),
    }
    for kind, make in kinds.items():
        yield kind, rec.with_spikes({str(k): make() for k in range(cells)})


def precessing(rec, units):
    pvalues = np.concatenate([sd.phase_precession(rec, unit)["pvalue"] for unit in units])
    return f"{np.sum(pvalues <= 0.05)} of {np.isfinite(pvalues).sum()} rows"


def locking():
    for kind, rec in not_precessing(1000):
        pvalues = [(sd.phase_locking(rec, u)["pvalue"], rayleigh(rec, u)) for u in rec.units]
        ours, plain = np.mean(np.array(pvalues) <= 0.05, axis=0)
        print(f"{kind}: {ours:.1%}, Rayleigh {plain:.1%}", flush=True)


def precession():
    for kind, rec in not_precessing(200):
        print(f"{kind}: {precessing(rec, rec.units)}", flush=True)
    rec = sd.simulate.population(200, arena=BOX, precession=0, events=0).recording
    print(f"locked, in a box: {precessing(rec.with_phase('theta', 'lfp'), rec.units)}")


def real():
    folder = folder_of_recordings()
    rec = sd.load(folder / "axona_barry_r1838", lfp=folder / "barry_r1838_eeg/83812141.eeg")
    rec, place_cells = rec.with_phase("theta", "lfp"), ["t7c2", "t7c4", "t7c5"]
    for unit in place_cells:
        print(sd.phase_locking(rec, unit), sd.phase_precession(rec, unit).round(3), sep="\n")
    end, trains = rec.times[-1], rec.spikes
    shifted = {f"{u}+{s}": (t + s) % end for u, t in trains.items() for s in range(50, 1050, 50)}
    for name, each in {"as recorded": rec, "shifted": rec.with_spikes(shifted)}.items():
        locked = sum(sd.phase_locking(each, unit)["pvalue"] <= 0.05 for unit in each.units)
        print(f"{name}: {locked} of {len(each.units)} locked")


def accuracy():
    rec = sd.simulate.population(50, precession=0, preferred_phase=350, events=0).recording
    rec = rec.with_phase("theta", "lfp")
    found = np.array([sd.phase_locking(rec, unit)["preferred_phase"] for unit in rec.units])
    missed = np.abs((found - 350 + 180) % 360 - 180)
    print(f"preferred phase: mean {circmean(found, 360):.1f}° for 350°, worst {missed.max():.1f}°")
    for arena in sd.Arena.track(0, 200), sd.Arena.ring(200), BOX:
        for slope in -120, -300:
            simulated = sd.simulate.population(30, 900, arena, precession=slope, events=0)
            rec, radius = simulated.recording.with_phase("theta", "lfp"), simulated.field_size / 2
            whole = [
                unit
                for unit, centre in simulated.centres.items()
                if arena.contains([centre - radius, centre + radius]).all()
            ]
            rows = pd.concat([sd.phase_precession(rec, unit) for unit in whole]).query("field == 1")
            ratios = rows["slope"] / slope
            print(
                f"{arena.kind}, {slope}°: {len(rows)} rows,",
                f"{(rows['pvalue'] <= 0.05).mean():.0%} called;",
                f"slope over the truth {ratios.median():.2f},",
                f"{ratios.between(0.8, 1.2).mean():.0%} within 20%",
            )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (locking, precession, accuracy, real)}
    parts[sys.argv[1]]()
