"""Where a density lives: each axis is the whole line, a half-line, an interval or a circle."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from spikedens._types import Array

Bounds: TypeAlias = Sequence[Any] | Array | None
Periodic: TypeAlias = bool | Sequence[bool]


class Span(NamedTuple):
    """The extent of one axis. An open end is infinite."""

    low: float = -np.inf
    high: float = np.inf
    periodic: bool = False

    @property
    def length(self) -> float:
        return self.high - self.low

    def fold(self, x: Array) -> Array:
        """Bring values inside: around a circle, or by reflection at the walls."""
        if self.periodic:
            return self.low + (x - self.low) % self.length
        if np.isfinite(self.length):
            return self.high - np.abs((x - self.low) % (2 * self.length) - self.length)
        if np.isfinite(self.low):
            return self.low + np.abs(x - self.low)
        return self.high - np.abs(x - self.high) if np.isfinite(self.high) else x


class Support(tuple[Span, ...]):
    """One span for each axis."""

    @classmethod
    def parse(cls, bounds: Bounds, periodic: Periodic, ndim: int) -> "Support":
        """From the options: one (low, high) and one flag for all axes, or one for each."""
        pairs = [None] * ndim if bounds is None else list(bounds) if np.iterable(bounds) else []
        if len(pairs) == 2 and not any(np.iterable(end) for end in pairs):
            pairs = [pairs] * ndim
        flags = list(periodic) if np.iterable(periodic) else [periodic] * ndim
        if len(pairs) != ndim or len(flags) != ndim:
            raise ValueError(
                f"bounds is {bounds!r} and periodic is {periodic!r}, but X has {ndim} columns. "
                "Give one (low, high) or None, and one True or False, for each column."
            )
        return cls(_span(pair, bool(flag)) for pair, flag in zip(pairs, flags, strict=True))

    @property
    def limits(self) -> Array:
        """The low and the high end of each axis, shape (2, d)."""
        return np.array([span[:2] for span in self]).T

    @property
    def wraps(self) -> bool:
        """Whether any axis is periodic."""
        return any(span.periodic for span in self)

    def admit(self, points: Array) -> Array:
        """Training points, wrapped on periodic axes. Any beyond a wall is an error."""
        points = self.wrap(points)
        inside = self.contains(points)
        if not inside.all():
            raise ValueError(
                f"X holds {points[~inside][0]}, outside the bounds "
                f"{[span[:2] for span in self]}. Widen the bounds or drop such rows."
            )
        return points

    def wrap(self, points: Array) -> Array:
        """Points with every periodic coordinate brought into its period."""
        if not self.wraps:
            return points
        columns = zip(self, points.T, strict=True)
        return np.column_stack([span.fold(x) if span.periodic else x for span, x in columns])

    def off_the_seam(self, points: Array) -> Array:
        """Admitted points, turned so that each circle is cut in the middle of its widest gap.

        A turn changes no choice of smoothing, and makes 359° and 1° the neighbours that they are.
        """
        if not self.wraps:
            return points
        columns = []
        for span, x in zip(self, points.T, strict=True):
            if span.periodic:
                values = np.unique(x)
                gaps = np.diff(values, prepend=values[-1] - span.length)
                widest = np.argmax(gaps >= (1 - 1e-9) * gaps.max())
                x = span.fold(x - (values[widest] - gaps[widest] / 2 - span.low))
            columns.append(x)
        return np.column_stack(columns)

    def fold(self, points: Array) -> Array:
        """Points wrapped and reflected into the support."""
        return np.column_stack([span.fold(x) for span, x in zip(self, points.T, strict=True)])

    def contains(self, points: Array) -> Array:
        """Whether each point is within the walls. A periodic axis has none."""
        inside = np.ones(len(points), dtype=bool)
        for span, x in zip(self, points.T, strict=True):
            if not span.periodic and span != Span():
                inside &= (x >= span.low) & (x <= span.high)
        return inside

    def zero_outside(self, values: Any, axes: Sequence[Array]) -> Array:
        """Set values on the grid of `axes` to 0 beyond the walls, in place."""
        for j, (span, x) in enumerate(zip(self, axes, strict=True)):
            if not span.periodic:
                np.moveaxis(values, j, 0)[(x < span.low) | (x > span.high)] = 0
        return values


def _span(pair: Any, periodic: bool) -> Span:
    if pair is not None and np.shape(pair) != (2,):
        raise ValueError(f"bounds holds {pair!r}, but each axis takes (low, high) or None.")
    low, high = (None, None) if pair is None else pair
    span = Span(
        -np.inf if low is None else float(low), np.inf if high is None else float(high), periodic
    )
    if not span.low < span.high:
        raise ValueError(f"bounds holds {pair!r}, but low must be less than high.")
    if periodic and not np.isfinite(span.length):
        raise ValueError(
            f"A periodic axis has bounds {pair!r}. Give its period, as in bounds=(0, 360)."
        )
    return span


def per_axis(value: Any, ndim: int, name: str, *, zero: bool = False) -> Array:
    """An option given as one positive number or one for each axis, as shape (d,)."""
    try:
        values = np.broadcast_to(np.asarray(value, dtype=float), (ndim,)).copy()
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if not (np.isfinite(values) & ((values >= 0) if zero else (values > 0))).all():
        raise ValueError(
            f'{name} is {value!r}, but must be "auto", a positive number, or one for each of the '
            f"{ndim} columns of X."
        )
    return values


def require_few_columns(ndim: int, estimator: str) -> None:
    """Refuse more dimensions than an estimator that works on a lattice can hold."""
    if ndim > 3:
        raise ValueError(f"X has {ndim} columns, but {estimator} takes 1 to 3. Use Flow or KDE.")


def require_choice(value: Any, name: str, choices: Sequence[str]) -> None:
    """Refuse an option that is not one of the named choices."""
    if value not in choices:
        raise ValueError(
            f"{name} is {value!r}, but must be one of {', '.join(map(repr, choices))}."
        )
