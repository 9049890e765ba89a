"""The report: one HTML file that needs no other."""

from base64 import b64encode
from collections.abc import Mapping
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import jinja2
import pandas as pd
from PIL import Image

from spikedens.recording.recording import Recording
from spikedens.report.figures.style import colours


class Section(Protocol):
    """What the report shows of a unit besides its numbers. The pictures are WebP files."""

    @property
    def verdict(self) -> str: ...
    @property
    def figure(self) -> bytes: ...
    @property
    def thumbnail(self) -> bytes: ...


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
    _Score("heading_vector_length", "Heading tuning"),
    _Score("speed_score", "Speed score"),
)


def write_report(
    file: Path,
    rec: Recording,
    table: pd.DataFrame,
    sections: Mapping[str, Section],
    provenance: dict[str, Any],
) -> None:
    """Write the page for a table from `analyze`, a piece at a time."""
    rows: dict[str, list[dict[str, Any]]] = {unit: [] for unit in sections}
    for row in table.to_dict("records"):
        rows[row["unit"]].append(row)
    units = [
        {
            "name": unit,
            "rows": rows[unit],
            "best": max(rows[unit], key=lambda row: row["best"]),
            "section": section,
        }
        for unit, section in sections.items()
    ]
    scores = [
        score._replace(unit=score.unit.format(length=rec.length_unit))
        for score in _SCORES
        if table[score.column].notna().any()
    ]
    pieces = _template().generate(
        rec=rec,
        units=units,
        scores=scores,
        models=_by_model(table),
        colours=colours(table["model"].unique()),
        **provenance,
    )
    with file.open("w", encoding="utf-8", errors="backslashreplace", newline="\n") as page:
        page.writelines(pieces)


def _by_model(table: pd.DataFrame) -> list[dict[str, Any]]:
    totals = (
        table.assign(passes=table["ks"] < 1)
        .groupby("model", sort=False)
        .agg(
            bits=("bits_per_spike", "mean"),
            scored=("bits_per_spike", "count"),
            best=("best", "sum"),
            passes=("passes", "sum"),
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
    environment.filters.update(number=_number, image=_image)
    environment.tests["known"] = pd.notna
    return environment.get_template("report.html")


def _number(value: float, form: str = ".2f") -> str:
    return "" if pd.isna(value) else format(value, "z" + form).rstrip(".").replace("-", "−")


def _image(webp: bytes) -> dict[str, Any]:
    """The attributes of an img. With its size known, the page need not decode it to lay it out."""
    width, height = Image.open(BytesIO(webp)).size
    source = "data:image/webp;base64," + b64encode(webp).decode()
    return {"width": width, "height": height, "loading": "lazy", "src": source}
