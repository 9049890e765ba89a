"""A recording described for people, as text and as HTML."""

from html import escape

import numpy as np

from spikedens.recording.core import BaseRecording

_UNITS_SHOWN = 100
_HEADER = ("unit", "valid spikes", "rate (Hz)")


def as_text(rec: BaseRecording) -> str:
    """The facts, the log and a table of units."""
    lines = [_title(rec), *(f"  {label:<11}{value}" for label, value in _facts(rec).items())]
    if log := rec.log.lines():
        lines += ["", *(f"  - {line}" for line in log)]
    if rec.units:
        # A unit's name comes from a file, and must not be able to steer a terminal.
        rows = [(_printable(unit), *rest) for unit, *rest in [_HEADER, *_unit_rows(rec)]]
        width = max(len(row[0]) for row in rows)
        lines += ["", *(f"  {unit:<{width}}  {n:>12}  {rate:>9}" for unit, n, rate in rows)]
    return "\n".join(_printable(line).rstrip() for line in lines)


def as_html(rec: BaseRecording) -> str:
    """The same as `as_text`, beside a sketch of the path."""
    facts = "".join(
        f'<tr><th>{label}</th><td style="text-align:left">{escape(value)}</td></tr>'
        for label, value in _facts(rec).items()
    )
    log = "".join(f"<li>{escape(line)}</li>" for line in rec.log.lines())
    units = _row(_HEADER, "th") + "".join(_row(row, "td") for row in _unit_rows(rec))
    return (
        f"<div><strong>{escape(_title(rec))}</strong>"
        '<div style="display:flex;gap:1em;align-items:center">'
        f"{_sketch(rec)}<table>{facts}</table></div><ul>{log}</ul>"
        f"<details{' open' * (len(rec.units) <= 12)}><summary>Units</summary>"
        f"<table>{units}</table></details></div>"
    )


def _title(rec: BaseRecording) -> str:
    return f"Recording {rec.name}".strip()


def _facts(rec: BaseRecording) -> dict[str, str]:
    times, spikes = rec.times, sum(len(train) for train in rec.spikes.values())
    facts = {
        "Units": f"{len(rec.units):,}, with {spikes:,} spikes",
        "Tracking": f"{len(times):,} samples at {1 / rec.track.step:.4g} Hz, "
        f"from {times[0]:.2f} to {times[-1]:.2f} s",
        "Valid time": f"{rec.duration:,.1f} s in {len(rec.valid):,} "
        f"interval{'s' * (len(rec.valid) != 1)}",
        "Arena": f"{rec.arena} ({rec.length_unit})",
        "Speed": f"median {np.median(rec.track.speeds):.3g} {rec.length_unit}/s",
    }
    extras = ["heading"] * (rec.heading is not None) + list(rec.track.signals)
    extras += [f"{name} ({1 / one.step:.5g} Hz)" for name, one in rec.sampled_signals.items()]
    if extras:
        facts["Signals"] = ", ".join(extras)
    return facts


def _unit_rows(rec: BaseRecording) -> list[tuple[str, str, str]]:
    counts = {unit: len(rec.valid_spikes(unit)) for unit in rec.units[:_UNITS_SHOWN]}
    rows = [
        (unit, f"{n:,}", f"{n / rec.duration:.2f}" if rec.duration else "")
        for unit, n in counts.items()
    ]
    if more := len(rec.units) - len(rows):
        rows.append((f"and {more:,} more", "", ""))
    return rows


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _row(cells: tuple[str, ...], tag: str) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def _sketch(rec: BaseRecording, dots: int = 3000) -> str:
    """Where the animal was, at even steps of valid time. A 1-D position is drawn against time."""
    if not rec.duration:
        return ""
    share = np.linspace(0, 1, dots)
    position = rec.position_at(rec.valid.at(share * rec.duration))
    scaled = (position - rec.arena.bounds[:, 0]) / rec.arena.size
    x, y = scaled.T if rec.ndim == 2 else (share, scaled[:, 0])
    path = "".join(f"M{400 * a:.0f} {400 * (1 - b):.0f}h0" for a, b in zip(x, y, strict=True))
    return (
        '<svg width="140" height="140" viewBox="-4 -4 408 408" role="img" aria-label="The path">'
        f'<path d="{path}" stroke="currentColor" stroke-opacity="0.4" stroke-width="5" '
        'stroke-linecap="round"/></svg>'
    )
