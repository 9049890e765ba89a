"""Simulated cells and events that a test of order, coupling or phase must not be fooled by."""

import numpy as np

import spikedens as sd


def bursting(times, rng, chance=0.4):
    """Each spike is followed by another within 3 to 8 ms with this chance, and so on."""
    trains = [times]
    while len(times := times[rng.random(len(times)) < chance]):
        trains.append(times := times + rng.uniform(0.003, 0.008, len(times)))
    return np.sort(np.concatenate(trains))


def thinned(rec, top, share, rng):
    """Poisson spikes at `top` Hz times `share(times)`."""
    times = np.sort(rng.uniform(0, rec.duration, rng.poisson(top * rec.duration)))
    return times[rng.random(len(times)) < share(times)]


def theta_track(duration=600, seed=0):
    simulated = sd.simulate.population(1, duration, events=0, random_state=seed)
    return simulated.recording.with_phase("theta", "lfp")


def field_cell(rec, rng, *, locking=0.0, own_rhythm=None, centre=None, peak=12):
    """A bursting place cell that does not precess. It may lock to theta, or to its own clock."""
    centre, preferred = centre or rng.uniform(40, 160), rng.uniform(0, 2 * np.pi)

    def share(times):
        phase = 2 * np.pi * own_rhythm * times if own_rhythm else rec.signal_at("theta", times)
        place = np.exp(-0.5 * ((rec.position_at(times)[:, 0] - centre) / 12) ** 2)
        return (0.02 + 0.98 * place) * np.exp(locking * (np.cos(phase - preferred) - 1))

    return bursting(thinned(rec, peak * (1 + locking), share, rng), rng)


def connected(source, target, rng, share=0.05):
    passed = source[rng.random(len(source)) < share]
    return np.sort(np.r_[target, passed + rng.uniform(0.002, 0.004, len(passed))])


def disordered(rec, events, kind, rng):
    """The recording with the order of each event destroyed, in one of three ways."""
    spikes = {unit: times.copy() for unit, times in rec.spikes.items()}
    for start, stop in events:
        own = {u: (t >= start) & (t < stop) for u, t in rec.spikes.items()}
        own = {unit: inside for unit, inside in own.items() if inside.any()}
        for unit, inside in own.items():
            times, n = rec.spikes[unit][inside], inside.sum()
            spikes[unit][inside] = {
                "even": rng.uniform(start, stop, n),
                "peaked": start + (stop - start) * rng.beta(3, 5, n),
                "clumped": times - times.mean() + rng.uniform(start + 0.02, stop - 0.02),
            }[kind]
    return rec.with_spikes(spikes)
