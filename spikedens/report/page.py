"""The report: one HTML file that needs no other."""

import json
from base64 import b64encode
from collections.abc import Mapping, Sequence
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import jinja2
import pandas as pd
import xarray as xr
from PIL import Image

from spikedens.coding.labels import LABELS
from spikedens.recording.recording import Recording
from spikedens.report import sheets
from spikedens.report.figures.style import colours
from spikedens.report.pictures import Picture

_ALPHA = 0.05  # of the tests of a model


class Session(Protocol):
    """What the report shows of one recording."""

    @property
    def name(self) -> str: ...
    @property
    def rec(self) -> Recording: ...
    @property
    def table(self) -> pd.DataFrame: ...
    @property
    def findings(self) -> Mapping[str, Any]:
        """Each unit's ``verdict``, ``figure`` and ``thumbnail``."""

    @property
    def notes(self) -> list[str]: ...
    @property
    def fields(self) -> list[xr.DataArray]: ...
    @property
    def provenance(self) -> dict[str, Any]: ...


class Change(NamedTuple):
    """The results of `remapping` and `population_correlation`, or the reason for having none."""

    first: str
    second: str
    table: pd.DataFrame | None = None
    vector: xr.DataArray | None = None
    thumbnails: Mapping[str, Sequence[bytes]] = {}
    reason: str = ""


class _Score(NamedTuple):
    column: str
    title: str
    unit: str = ""
    form: str = ".2f"
    in_overview: bool = False


_SCORES = (
    _Score("mean_rate", "Mean rate", "Hz", in_overview=True),
    _Score("peak_rate", "Peak rate", "Hz", ".1f"),
    _Score("n_fields", "Fields", form=".0f"),
    _Score("information", "Information", "bits/spike", in_overview=True),
    _Score("information_cv", "Held-out information", "bits/spike"),
    _Score("sparsity", "Sparsity"),
    _Score("coherence", "Coherence"),
    _Score("stability", "Stability", in_overview=True),
    _Score("grid_score", "Grid score", in_overview=True),
    _Score("grid_spacing", "Grid spacing", "{length}", "#.3g", in_overview=True),
    _Score("grid_orientation", "Grid orientation", "degrees", ".0f"),
    _Score("border_score", "Border score", in_overview=True),
    _Score("field_size", "Field size", "{length}", "#.3g", in_overview=True),
    _Score("directionality", "Directionality", in_overview=True),
    _Score("heading_vector_length", "Heading tuning"),
    _Score("speed_score", "Speed score"),
)
# Each test that a unit's section lists: its title, the column of its effect, and that one's unit.
_TESTS = {
    "spatial": ("Position", "spatial_effect", "bits/spike"),
    "grid": ("Fields on a grid", "grid_effect", "regularity"),
    "border": ("Field along a wall", "border_effect", "border score"),
    "head_direction": ("Head direction", "head_direction_effect", "bits/spike"),
    "speed": ("Speed", "speed_effect", "bits/spike"),
    "theta": ("Theta phase", "theta_vector_length", "vector length"),
}
_SHUFFLED = {
    "information": "Information",
    "grid_score": "Grid score",
    "border_score": "Border score",
}


def write_report(
    file: Path,
    table: pd.DataFrame,
    sessions: Sequence[Session],
    changes: Sequence[Change] = (),
    failures: Mapping[str, str] = {},
    matched: bool = False,
) -> None:
    """Write the page for a table from `analyze`, a piece at a time."""
    origin, table = sessions[0].provenance, table[table["model"] != ""]
    length = " or ".join(dict.fromkeys(session.rec.length_unit for session in sessions))
    scores = [
        score._replace(unit=score.unit.format(length=length))
        for score in _SCORES
        if score.column in table and table[score.column].notna().any()
    ]
    answers = origin["settings"]["answers"]
    pieces = _template().generate(
        origin,
        sessions=[_about(session, answers) for session in sessions],
        several="session" in table,
        failures=failures,
        changes=[(change, _picture_of(change)) for change in changes],
        matched=matched,
        units=[unit for session in sessions for unit in _units(session)],
        labels=[label for label in LABELS if answers and table[f"{label}_pvalue"].notna().any()],
        scores=scores,
        tests=_TESTS,
        shuffled=_SHUFFLED,
        models=_by_model(table),
        colours=colours(table["model"].unique()),
    )
    with file.open("w", encoding="utf-8", errors="backslashreplace", newline="\n") as page:
        page.writelines(pieces)


def _about(session: Session, answers: bool) -> dict[str, Any]:
    figure = sheets.population_sheet(session.table, session.fields) if answers else None
    about = {"name": session.name, "rec": session.rec, "notes": session.notes, "figure": figure}
    return about | {"bin_size": session.provenance["settings"]["bin_size"]}


def _picture_of(change: Change) -> Picture | None:
    return None if change.table is None else sheets.change_sheet(change.table, change.vector)


def _units(session: Session) -> list[dict[str, Any]]:
    rows: dict[str, list[dict[str, Any]]] = {unit: [] for unit in session.findings}
    for row in session.table.to_dict("records"):
        rows[row["unit"]].append(row)
    return [
        {
            "name": unit,
            "session": session.name,
            "rows": rows[unit],
            "best": max(rows[unit], key=lambda row: row["best"]),
            "labels": [label for label in LABELS if rows[unit][0].get(label)],
            "all_spikes": len(session.rec.spikes[unit]),
            "section": section,
        }
        for unit, section in session.findings.items()
    ]


def _by_model(table: pd.DataFrame) -> list[dict[str, Any]]:
    table = table.reindex(columns=table.columns.union(["over_history", "residual_pvalue"]))
    totals = (
        table.assign(
            passes=table["ks"] < 1,
            tied=table["best"] | (table["behind_best_low"] <= 0),
            sound=table["residual_pvalue"] >= _ALPHA,
        )
        .groupby("model", sort=False)
        .agg(
            bits=("bits_per_spike", "mean"),
            added=("over_history", "mean"),
            best=("best", "sum"),
            tied=("tied", "sum"),
            passes=("passes", "sum"),
            rescaled=("ks", "count"),
            sound=("sound", "sum"),
            tested=("residual_pvalue", "count"),
        )
    )
    return totals.reset_index().to_dict("records")


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("spikedens.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=_number, p=_pvalue, image=_image, vector=_vector)
    environment.tests["known"] = pd.notna
    return environment.get_template("report.html")


def _number(value: float, form: str = ".2f") -> str:
    return "" if pd.isna(value) else format(value, "z" + form).rstrip(".").replace("-", "−")


def _pvalue(value: float) -> str:
    return "< 0.001" if value < 0.001 else _number(value, ".3f" if value < 0.1 else ".2f")


def _vector(picture: Picture) -> dict[str, str]:
    """The attributes of a link that saves a picture's vector file, even without JavaScript."""
    source = "data:application/gzip;base64," + b64encode(picture.svgz).decode()
    return {"data-panels": json.dumps(picture.panels), "href": source}


def _image(webp: bytes) -> dict[str, Any]:
    """The attributes of an img. With its size known, the page need not decode it to lay it out."""
    width, height = Image.open(BytesIO(webp)).size
    source = "data:image/webp;base64," + b64encode(webp).decode()
    return {"width": width, "height": height, "loading": "lazy", "src": source}
