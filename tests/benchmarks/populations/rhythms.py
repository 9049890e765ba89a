"""False positives and accuracy of phase locking and precession, on simulated cells."""

import numpy as np
import pandas as pd
from scipy.stats import circmean

import spikedens as sd
from tests.population.cells import bursting, field_cell, theta_track, thinned

CELLS = 200


def untuned(rec, rng):
    return bursting(thinned(rec, 3, lambda _: 1, rng), rng, 0.6)


def rayleigh(rec, unit):
    arrows = np.exp(1j * rec.signal_at("theta", rec.valid_spikes(unit)))
    return np.exp(-(abs(np.nansum(arrows)) ** 2) / np.isfinite(arrows).sum())


def false_positives():
    rng, rec = np.random.default_rng(0), theta_track()
    kinds = {
        "untuned": lambda: untuned(rec, rng),
        "a field": lambda: field_cell(rec, rng),
        "a sparse field": lambda: field_cell(rec, rng, peak=1.5),
        "its own rhythm": lambda: field_cell(rec, rng, locking=2, own_rhythm=rng.uniform(7.5, 9.5)),
        "locked": lambda: field_cell(rec, rng, locking=2),
    }
    for kind, make in kinds.items():
        cells = rec.with_spikes({str(k): make() for k in range(CELLS)})
        locked = np.array(
            [(sd.phase_locking(cells, u)["pvalue"], rayleigh(cells, u)) for u in cells.units]
        )
        rows = pd.concat([sd.phase_precession(cells, unit) for unit in cells.units])[
            "pvalue"
        ].dropna()
        print(
            "{}: locking {:.1%}, Rayleigh {:.1%};".format(kind, *(locked <= 0.05).mean(axis=0)),
            f"precession {(rows <= 0.05).mean():.1%} of {len(rows)} rows",
            flush=True,
        )


def accuracy():
    rec = sd.simulate.population(50, precession=0, preferred_phase=350, events=0).recording
    rec = rec.with_phase("theta", "lfp")
    found = np.array([sd.phase_locking(rec, unit)["preferred_phase"] for unit in rec.units])
    missed = np.abs((found - 350 + 180) % 360 - 180)
    print(f"preferred phase: mean {circmean(found, 360):.1f}° for 350°, worst {missed.max():.1f}°")
    for arena in sd.Arena.track(0, 200), sd.Arena.ring(200), sd.Arena.rectangle((0, 100), (0, 100)):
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
    false_positives()
    accuracy()
