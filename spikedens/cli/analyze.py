"""`spikedens analyze`."""

import json
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import spikedens as sd
from spikedens.cli.flags import FLAGS, in_flags, names, open_recording, parse_flags, takes_flags

if TYPE_CHECKING:
    import pandas as pd

Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
_PATHS = "A file, a folder, or any one file of a set. Several are so many sessions."
_SESSIONS = 'A JSON file of sessions: {"day1": {"path": "a.csv", "position": "b.csv"}, ...}.'
_FILES = ("path", "position", "frame_times", "activity_times", "arena", "lfp")


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


@takes_flags
def analyze(
    out: Out,
    paths: Annotated[list[Path] | None, typer.Argument(metavar="PATH...", help=_PATHS)] = None,
    models: Annotated[str | None, _option("A,B", "The models to compare.")] = None,
    jobs: Annotated[int, _option("N", "Worker processes; -1 for one a core.")] = 1,
    scheduler: Annotated[str | None, _option("ADDRESS", "Run on this Dask cluster.")] = None,
    shuffles: Annotated[int, _option("N", "Circular shifts of each unit; 0 for none.")] = 200,
    bin_size: Annotated[float | None, _option("LENGTH", "The side of a map's bins.")] = None,
    random_state: Annotated[int, _option("N", "The seed of all that is random.")] = 0,
    answers: Annotated[bool, typer.Option(help="Labels, baselines, residuals and more.")] = True,
    alpha: Annotated[float, _option("P", "The highest p-value that earns a label.")] = 0.05,
    floors: Annotated[str | None, _option("LABEL=X,...", "The least effect for a label.")] = None,
    fdr: Annotated[bool, typer.Option("--fdr", help="Control false discoveries.")] = False,
    sessions: Annotated[Path | None, _option("FILE", _SESSIONS)] = None,
    matches: Annotated[Path | None, _option("FILE", "A CSV of one cell's units a row.")] = None,
    **flags: Any,
) -> None:
    """Label, fit and score every unit of one session or several, and write a report.

    Run it again after an interruption, and it keeps the units that had finished.
    """
    paths, given = paths or [], {name: text for name, text in flags.items() if text}
    if bool(paths) == bool(sessions):
        raise ValueError("Name the recording's PATH, or several, or else give --sessions FILE.")
    options = {
        "models": None if models is None else names(models),
        "floors": _floors(floors),
        "matches": matches and _matches(matches),
        "metadata": {"source": sessions or (paths if len(paths) > 1 else paths[0])} | given,
    }
    options |= {"jobs": jobs, "scheduler": scheduler, "shuffles": shuffles, "bin_size": bin_size}
    options |= {"random_state": random_state, "answers": answers, "alpha": alpha, "fdr": fdr}
    if len(paths) == 1:
        return run(open_recording(paths[0], flags), out, **options)
    parse_flags(flags)  # a fault in these is not that of one session
    return run(_listed(sessions, flags) if sessions else _named(paths, flags), out, **options)


def run(source: Any, out: Path, **options: Any) -> None:
    """Analyze a recording or a dict of sessions, and say how it went."""
    log = []
    if not isinstance(source, dict):
        _warn(source.log.warnings)
        log = [in_flags(line) for line in source.log.lines() if line not in source.log.warnings]
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Session .* failed")  # which is said last, below
            warnings.showwarning = lambda text, *_: _warn([str(text)])
            table = sd.analyze(source, out=out, **options)
    except KeyboardInterrupt:
        typer.echo("Interrupted. Run the same command to go on from here.", err=True)
        raise
    failed = table[table["model"] == ""]
    parts = ("\n".join(log), _digest(table.drop(failed.index)))
    typer.echo("\n\n".join([*filter(None, parts), f"Open {out / 'report.html'} in a browser."]))
    for row in failed.itertuples():
        typer.echo(f"Error: session {row.session} {in_flags(row.status)}", err=True)
    if len(failed):
        raise typer.Exit(1)


def _named(paths: list[Path], flags: dict[str, Any]) -> dict[str, Callable[[], Any]]:
    from spikedens.batch.experiment import named

    for flag in ("position", "frame_times", "activity_times"):
        if flags[flag]:
            raise ValueError(
                f"Sessions cannot share one {flag}=. List each one's in --sessions FILE."
            )
    return {name: partial(_open, name, path, flags) for name, path in named(paths).items()}


def _listed(file: Path, flags: dict[str, Any]) -> dict[str, Callable[[], Any]]:
    """The sessions of a JSON file. Each is a path, or a path and its own flags."""
    try:
        entries = {
            name: {"path": own}
            if isinstance(own, str)
            else {k.replace("-", "_"): v for k, v in own.items()}
            for name, own in json.loads(file.read_bytes()).items()
        }
    except (AttributeError, ValueError, RecursionError) as error:
        raise ValueError(
            f"{file} cannot be read ({error}). --sessions takes: {_SESSIONS}"
        ) from None
    sessions: dict[str, Callable[[], Any]] = {}
    for name, own in entries.items():
        if "path" not in own or (unknown := sorted(set(own) - {"path", *FLAGS})):
            fault = f"has {unknown[0]!r}, which is no flag" if "path" in own else 'needs a "path"'
            raise ValueError(f"Session {name!r} in {file} {fault}.")
        texts = {key: _as_text(key, value, file.parent) for key, value in own.items()}
        sessions[name] = partial(_open, name, Path(texts.pop("path")), flags | texts)
    return sessions


def _as_text(flag: str, value: Any, folder: Path) -> Any:
    """A JSON value as it would be typed. A file is looked for beside the list of sessions."""
    if value is None or value is False or (flag != "path" and FLAGS[flag].parse is None):
        return value
    if isinstance(value, list):
        return ",".join(":".join(map(str, v)) if isinstance(v, list) else str(v) for v in value)
    beside = folder / Path(str(value)).expanduser()
    return str(beside if flag == "path" or (flag in _FILES and beside.exists()) else value)


def _open(name: str, path: Path, flags: dict[str, Any]) -> "sd.Recording":
    rec = open_recording(path, flags)
    _warn(f"{name}: {warning}" for warning in rec.log.warnings)
    return rec


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        typer.echo(f"Warning: {in_flags(message)}", err=True)


def _floors(text: str | None) -> dict[str, float] | None:
    try:
        pairs = (pair.split("=") for pair in names(text or ""))
        return {label.strip().replace("-", "_"): float(floor) for label, floor in pairs}
    except (ValueError, StopIteration):
        raise ValueError(
            f"--floors takes pairs, as in spatial=0.2,speed=0.1, not {text!r}."
        ) from None


def _matches(file: Path) -> "pd.DataFrame":
    import pandas as pd

    try:
        options = {"sep": None, "engine": "python", "encoding": "utf-8-sig"}
        table = pd.read_csv(file, dtype=str, keep_default_na=False, **options)
    except Exception as error:  # pandas and csv each have errors of their own
        raise ValueError(f"--matches {file} cannot be read as a UTF-8 table: {error}") from None
    return table.rename(columns=str.strip).map(str.strip, "ignore")


def _digest(table: "pd.DataFrame") -> str:
    """The labels, and a line for each model over the units that it could score."""
    from spikedens.coding.labels import LABELS

    keys = [key for key in ("session", "unit") if key in table]
    units, scored, lines = table.drop_duplicates(keys), table[table["status"] == "ok"], []
    if tested := [x for x in LABELS if x in units and units[f"{x}_pvalue"].notna().any()]:
        counts = (f"{units[label].sum()} {label.replace('_', ' ')}" for label in tested)
        lines += [f"Labels of {len(units)} unit{'s' * (len(units) > 1)}: {', '.join(counts)}.", ""]
    if len(scored):
        lines.append(f"{'model':<12}{'mean bits/spike':>16}{'KS passes':>14}")
    for model, rows in scored.groupby("model", sort=False):
        passes = f"{(rows['ks'] < 1).sum()} of {rows['ks'].count()}"
        lines.append(f"{model:<12}{rows['bits_per_spike'].mean():>16.2f}{passes:>14}")
    if unscored := len(table[table["status"] != "ok"].drop_duplicates(keys)):
        lines.append(f"Units that lack a score: {unscored} of {len(units)}. summary.csv says why.")
    return "\n".join(lines)
