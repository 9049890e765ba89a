"""The decoder that users hold."""

from __future__ import annotations

import warnings
from typing import Any, Literal, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from spikedens._arrays import as_number
from spikedens._checks import require_recording
from spikedens._types import Array, Seed
from spikedens.population.decoding.chain import Chain, hops_between
from spikedens.population.decoding.habits import Habits
from spikedens.population.decoding.places import Places
from spikedens.population.decoding.readout import bins_given_states, medians, over_bins
from spikedens.population.decoding.result import (
    LARGEST_POSTERIOR,
    Decoding,
    empty_posterior,
    labelled,
)
from spikedens.population.decoding.settings import best_trial
from spikedens.population.decoding.training import STEP, Path, Training, values_at
from spikedens.population.decoding.windows import Counter, chosen_time, tile
from spikedens.recording.recording import Recording
from spikedens.space.arena import Arena
from spikedens.space.grid import Grid
from spikedens.spatial.maps import AXES

_FINER_ON_A_LINE = 3  # than the bins of a map, in which a good posterior would fill only two
_MOST_BINS = 12_000  # the fit holds the distance between every two


class Decoder(BaseEstimator):
    """Reads position or heading from the spikes of a population, with an honest posterior.

    It is a hidden Markov model over place and velocity. Its states, moves and rates are learned
    from the training time, and all its settings are chosen on held-out blocks of that time.

    Parameters
    ----------
    variable : "position" or "heading"
        Heading is in radians. If none was tracked, it is the direction of travel.
    bin_size : float, optional
        The side of the posterior's bins: by default a 50th of the arena, or a 150th of a track or
        of the circle of headings.
    random_state : int, Generator or None
        Seeds the placing of the states.

    Attributes
    ----------
    units_ : list of str
        The units that it reads, which are found by name in any other recording.
    power_ : float
        To which the likelihood is raised, since real cells are not independent.
    trust_ : dict
        The further power for each unit: lower for a noisy one, and 0 for one that never fired.
    held_out_error_ : float
        The mean error on held-out training time, weighted toward running.
    running_speed_ : float
        The root mean square of the speed in training.
    places_, path_
        The visited bins with their rates, and the training path: what `replay` builds on.
    arena_ : Arena
    length_unit_ : str

    Examples
    --------
    >>> import spikedens as sd
    >>> cells = [sd.simulate.PlaceCell(x, name=str(x)) for x in range(0, 201, 10)]
    >>> rec = sd.simulate.recording(cells, duration=200, arena=sd.Arena.track(0, 200))
    >>> train, test = rec.split(0.8)
    >>> Decoder().fit(train).decode(test).median_error < 4
    True
    """

    def __init__(
        self,
        variable: Literal["position", "heading"] = "position",
        *,
        bin_size: float | None = None,
        random_state: Seed = 0,
    ) -> None:
        self.variable = variable
        self.bin_size = bin_size
        self.random_state = random_state

    def fit(self, rec: Recording) -> Self:
        """Learn from all units over the valid time of `rec`."""
        require_recording(rec)
        self.__dict__.pop("units_", None)  # a failed refit must not pass for a fitted decoder
        grid = self._grid_for(rec)
        units = sorted(rec.units)  # so that their order changes no sum
        data = Training.of(rec, units, self.variable, grid)
        habits = Habits(data, np.random.default_rng(self.random_state))
        best = best_trial(data, habits)
        self._table = bins_given_states(data, habits.states, best.steps, best.beliefs)
        self._habits, self._stray, self._grid = habits, best.stray, grid
        self.places_, self.path_ = Places(data, grid), Path(data)
        self.power_, self.trust_ = best.power, dict(zip(units, habits.trust.tolist(), strict=True))
        self.held_out_error_, self.arena_ = float(best.error * grid.arena.size), grid.arena
        self.length_unit_ = rec.length_unit if self.variable == "position" else "rad"
        self.running_speed_ = float(np.sqrt(np.mean(rec.speed_at(data.times) ** 2)))
        self.units_ = units
        return self

    def decode(
        self,
        rec: Recording,
        epochs: Any = None,
        window: float = 0.1,
        smooth: bool = True,
        *,
        prior: Literal["learned", "flat"] = "learned",
        speedup: float = 1.0,
        keep_posterior: bool | None = None,
    ) -> Decoding:
        """Decode from the spikes of `rec`. Its tracking is used only to measure the error.

        Parameters
        ----------
        rec
            It must hold each of `units_`. Other units are ignored.
        epochs
            The (start, stop) times to decode, tracked or not. By default the whole recording, or
            its valid time if that has been narrowed, as by `split`.
        window
            Seconds. Windows tile each epoch. What is left at the end is a shorter window, or is
            skipped if under half a window.
        smooth
            Whether to use later spikes too. If not, a window sees no spike after its own end.
        prior
            "learned" expects the animal to go where and how it went in training. "flat" favours
            no visited place or direction, and moves by a random walk: use it for sleep.
        speedup
            How many times faster than the animal the flat prior's walk goes: 20 to 100 for replay.
            With ``numpy.inf`` each window is decoded alone.
        keep_posterior
            The posterior takes 4 bytes a window and bin. By default it is kept up to 2 GB.
        """
        check_is_fitted(self, "units_")
        require_recording(rec)
        count, window = Counter(rec, self.units_), as_number(window, "s", "window")
        starts, stops = tile(chosen_time(rec, epochs), window)
        # A long window is an odd number of steps, of which the middle one speaks for it.
        parts = 1 if speedup == np.inf else 2 * int(np.ceil(window / STEP / 2 - 0.6)) + 1
        edges = np.linspace(starts, stops, parts + 1, axis=1)
        opens, closes = edges[:, :-1].ravel(), edges[:, 1:].ravel()
        chain, points = self._chain(prior, window / parts, speedup)
        posterior = self._room(len(starts), keep_posterior)
        estimate = np.empty((len(starts), self.arena_.ndim))

        def observe(rows: slice) -> tuple[Array, Array]:
            return count(opens[rows], closes[rows]), closes[rows] - opens[rows]

        hops = hops_between(opens, window / parts)
        for rows, beliefs in chain.posteriors(observe, hops, parts, smooth):
            own = slice(rows.start // parts, rows.stop // parts)
            beliefs = np.ascontiguousarray(beliefs[parts // 2 :: parts])
            estimate[own] = self.path_.nearest(medians(beliefs, points)[0])
            if posterior is not None:
                flat = posterior[own].reshape(len(beliefs), -1)
                if prior == "learned":
                    flat[:] = over_bins(beliefs, self._table)
                else:
                    flat[:, self.places_.bins] = beliefs
        return self._labelled(rec, (starts + stops) / 2, estimate, posterior)

    @property
    def axes(self) -> tuple[str, ...]:
        """The names of what it decodes: x, x and y, or heading."""
        return ("heading",) if self.variable == "heading" else AXES[: self.arena_.ndim]

    def is_tracked_in(self, rec: Recording) -> bool:
        """Whether the tracking of `rec` has the axes and the unit of the training time."""
        space = self.arena_.ndim, self.length_unit_
        return self.variable == "heading" or (rec.ndim, rec.length_unit) == space

    def __repr__(self, N_CHAR_MAX: int = 700) -> str:
        if not hasattr(self, "units_"):
            return super().__repr__(N_CHAR_MAX)
        return (
            f"<Decoder of {self.variable}: {len(self.units_)} units, held-out mean error "
            f"{self.held_out_error_:.3g} {self.length_unit_}>"
        )

    def _grid_for(self, rec: Recording) -> Grid:
        if self.variable not in ("position", "heading"):
            raise ValueError(f'variable is {self.variable!r}. Choose "position" or "heading".')
        if not any(rec.valid.contains(train).any() for train in rec.spikes.values()):
            raise ValueError("No unit fires in the valid time. Check the units and the epochs.")
        arena = rec.arena if self.variable == "position" else Arena.ring(2 * np.pi)
        usual = arena.geometry.usual_bin / (_FINER_ON_A_LINE if arena.ndim == 1 else 1)
        grid = Grid(arena, usual if self.bin_size is None else self.bin_size)
        if np.prod(grid.shape) > _MOST_BINS:
            raise ValueError(
                f"Bins of {grid.bin_size:g} number {np.prod(grid.shape):,}, but a decoder takes up "
                f"to {_MOST_BINS:,}. Give a larger bin_size."
            )
        return grid

    def _chain(self, prior: str, step: float, speedup: float) -> tuple[Chain, Array]:
        """The chain, and the embedded place of each of its states."""
        if prior not in ("learned", "flat"):
            raise ValueError(f'prior is {prior!r}. Choose "learned" or "flat".')
        if not speedup > 0 or (prior == "learned" and speedup != 1):
            raise ValueError(f'speedup is {speedup}. Give one above 0, and prior="flat" with it.')
        if prior == "learned":
            return self._habits.chain(self.power_, self._stray, step), self._habits.points
        trust = self.power_ * self._habits.trust
        return self.places_.chain(trust, step, speedup), self.places_.points

    def _room(self, windows: int, keep: bool | None) -> Array | None:
        if keep is None and not (keep := 4 * windows * self._table.shape[1] <= LARGEST_POSTERIOR):
            warnings.warn(
                f"The posterior of {windows:,} windows would pass 2 GB, so it is not kept. Decode "
                "shorter epochs to see it, or pass keep_posterior=False.",
                stacklevel=3,
            )
        return empty_posterior(windows, self._grid.shape) if keep else None

    def _labelled(
        self, rec: Recording, times: Array, estimate: Array, posterior: Array | None
    ) -> Decoding:
        tracked = self.is_tracked_in(rec)
        actual = values_at(rec, self.variable, times) if tracked else np.nan * estimate
        bins = dict(zip(self.axes, self._grid.centres, strict=True))
        return labelled(times, estimate, actual, posterior, bins, self.arena_, self.length_unit_)
