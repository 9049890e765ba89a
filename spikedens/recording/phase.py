"""The phase of a rhythm in a signal."""

from collections.abc import Iterator

import numpy as np

from spikedens._types import Array
from spikedens.recording.signals import Sampled

_SAMPLES_A_CYCLE = 16  # at the top of the band, after thinning: ample to interpolate a phase
_FEWEST_SAMPLES_A_CYCLE = 2.5
_ORDER = 3  # of the Butterworth filter, which is run both ways
_FEWEST_CYCLES = 3  # in a stretch, below which the filter gives only its own ringing
_MARGIN_CYCLES = 60  # of the band's width, read to either side of a block and then dropped
_BLOCK = 2**21  # samples filtered at once, which bounds the memory
_POWER_CYCLES = 8  # over which the power in the band is compared with that around it
_AROUND = 4  # that wider band reaches this many times lower and higher: 1.5 to 44 Hz for theta


def phase_of(signal: Sampled, band: tuple[float, float], min_power: float) -> tuple[Sampled, float]:
    """The angle of the analytic signal after a band-pass without delay, and the share kept.

    It is in radians from 0 at a peak, and NaN where the band holds less than `min_power` of the
    power around it. Each stretch between gaps is filtered alone.
    """
    low, high = _checked(band, signal.step)
    if not 0 <= min_power < 1:
        raise ValueError(f"min_power is {min_power}, but must be a share from 0 to below 1.")
    every = max(int(1 / (signal.step * high * _SAMPLES_A_CYCLE)), 1)
    margin = every * int(_MARGIN_CYCLES / min(high - low, low) / (every * signal.step) + 1)
    times, phases = [], []
    for start, stop in signal.stretches():
        if (stop - start) * signal.step * low < _FEWEST_CYCLES:
            continue
        for read, kept in _blocks(start, stop, every, margin):
            thinned = _thinned(signal.values[read], every)
            phases.append(_phase(thinned, 1 / (every * signal.step), low, high, min_power)[kept])
            times.append(signal.times(np.arange(read.start, read.stop, every)[kept]))
        # Thinning must not shrink a gap into a step that could be bridged.
        times.append(times[-1][-1:] + signal.step / 2)
        phases.append(np.array([np.nan]))
    if not phases or np.isnan(values := np.concatenate(phases)).all():
        raise ValueError(
            f"No stretch of the signal holds {_FEWEST_CYCLES} cycles at {low:g} to {high:g} Hz"
            + f" with min_power={min_power:g}" * (min_power > 0)
            + ". Check the band, and that the signal's times are in seconds."
        )
    share = np.isfinite(values).sum() * every / np.diff(signal.stretches()).sum()
    phase = Sampled(
        values, np.arange(len(values)), np.concatenate(times), every * signal.step, 2 * np.pi
    )
    return phase, min(float(share), 1.0)


def _checked(band: tuple[float, float], step: float) -> tuple[float, float]:
    highest = 1 / (step * _FEWEST_SAMPLES_A_CYCLE)
    if np.shape(band) != (2,) or not 0 < band[0] < band[1] <= highest:
        raise ValueError(
            f"band is {band}, but must be (low, high) in Hz, above 0 and up to {highest:.4g} for a "
            f"signal sampled at {1 / step:.5g} Hz."
        )
    return float(band[0]), float(band[1])


def _blocks(start: int, stop: int, every: int, margin: int) -> Iterator[tuple[slice, slice]]:
    """The samples to read for each block, and which of them to keep once they are thinned."""
    size = max(_BLOCK, margin) // every * every
    for first in range(start, stop, size):
        read = slice(max(first - margin, start), min(first + size + margin, stop))
        skipped = (first - read.start) // every
        yield read, slice(skipped, skipped + size // every)


def _thinned(values: Array, every: int) -> Array:
    from scipy.signal import resample_poly

    centred = values - values.mean(dtype=float)
    return resample_poly(centred, 1, every) if every > 1 else centred


def _phase(values: Array, rate: float, low: float, high: float, min_power: float) -> Array:
    from scipy import fft, ndimage, signal

    def passed(low: float, high: float) -> Array:
        sections = signal.butter(_ORDER, (low, high), "bandpass", fs=rate, output="sos")
        return signal.sosfiltfilt(sections, values, padlen=min(len(values) - 1, int(rate / low)))

    rhythm = passed(low, high)
    analytic = signal.hilbert(rhythm, fft.next_fast_len(len(rhythm) + int(rate / low)))
    phase = np.where(rhythm == 0, np.nan, np.angle(analytic[: len(rhythm)]) % (2 * np.pi))
    if min_power:
        around = passed(low / _AROUND, min(high * _AROUND, rate / _FEWEST_SAMPLES_A_CYCLE))
        span = int(_POWER_CYCLES * rate / np.sqrt(low * high))
        inside, total = (ndimage.uniform_filter1d(x**2, span) for x in (rhythm, around))
        phase[inside < min_power * total] = np.nan
    return phase
