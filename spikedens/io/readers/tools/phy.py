"""The folder that Kilosort writes and Phy curates."""

import re
from pathlib import Path

import numpy as np

from spikedens._types import Array
from spikedens.io.files.npy import read_array
from spikedens.io.parts import Contents, Format, Spikes, by_cluster, folder_name
from spikedens.io.request import ReadError, Request
from spikedens.io.sizes import check_counts
from spikedens.io.tables.layout import rows
from spikedens.io.tables.text import read_text, stated_rate
from spikedens.io.units import split_unit

_ENDING = (
    r"^(params\.py|cluster_\w+\.[tc]sv|(spike_\w+|channel_\w+|\w*templates?\w*|amplitudes|"
    r"pc_feature\w+|whitening_mat\w*|ops)\.npy)"
)
#: Where the labels may be, the curator's before the sorter's.
_LABEL_FILES = (
    "cluster_group.tsv",
    "cluster_groups.csv",
    "cluster_info.tsv",
    "cluster_KSLabel.tsv",
)


def _cluster_file(folder: Path) -> Path | None:
    """Before any curation there may be only the template of each spike."""
    files = (folder / "spike_clusters.npy", folder / "spike_templates.npy")
    return next((file for file in files if file.is_file()), None)


def claims(path: Path) -> bool:
    """Whether the file lies in a sorter's folder."""
    folder = path.parent
    sorted_here = _cluster_file(folder) is not None or (folder / "params.py").is_file()
    return sorted_here and (folder / "spike_times.npy").is_file()


def read(path: Path, request: Request) -> Contents:
    """Read the sorting in the folder of `path`."""
    folder = path.parent
    if not request.spikes:
        return Contents()
    if (sorting := _cluster_file(folder)) is None:
        raise ReadError("spike_clusters.npy is missing from the folder")
    trains = by_cluster(_integers(folder / "spike_times.npy"), _integers(sorting), "", sorting.name)
    request.took("spikes", folder / "spike_times.npy", sorting)
    labels = _labels(folder, request)
    labels = {name: labels.get(name, "unsorted") for name in trains} if labels else {}
    return Contents(Spikes(trains, _sample_rate(folder / "params.py", request), labels))


def _integers(path: Path) -> Array:
    """An array of shape (n,) or (n, 1), which MATLAB's Kilosort may have saved as floats."""
    values = read_array(path)
    check_counts(spikes=values.size)
    whole = values.dtype.kind in "iu" or (values.dtype.kind == "f" and not (values % 1).any())
    if not whole or values.size not in (0, *values.shape):
        raise ReadError(f"{path.name} should hold one whole number for each spike")
    return np.array(values, np.int64).ravel()


def _sample_rate(path: Path, request: Request) -> float | None:
    """params.py is Python, but is only ever searched as text. The last assignment counts."""
    if not path.is_file():
        return None
    text = read_text(path, request)
    request.took("their clock", path)
    values = re.findall(r"^[ \t]*sample_rate[ \t]*=([^#\n]*)", text, re.MULTILINE)
    return stated_rate(values[-1].strip(" \t;"), path.name) if values else None


def _labels(folder: Path, request: Request) -> dict[str, str]:
    """The label of each cluster, from the first file that gives any."""
    for path in filter(Path.is_file, (folder / name for name in _LABEL_FILES)):
        if labels := _labels_in(read_text(path, request), path.name):
            request.took("labels", path)
            return labels
    return {}


def _labels_in(text: str, name: str) -> dict[str, str]:
    for separator in "\t,;| ":
        table = (row for row in rows(text, separator) if any(row[1]))
        for _, row in table:
            header = [split_unit(cell)[0] for cell in row]
            ids = [header.index(word) for word in ("clusterid", "id") if word in header]
            kinds = [header.index(word) for word in ("group", "kslabel") if word in header]
            if ids and kinds:
                return _label_column(list(table), ids[0], kinds, name)
    if text.strip():
        raise ReadError(f"{name} needs a header with cluster_id, and group or KSLabel")
    return {}


def _label_column(
    table: list[tuple[int, list[str]]], ids: int, kinds: list[int], name: str
) -> dict[str, str]:
    """The first of the columns `kinds` that holds any label, by cluster."""
    columns: list[dict[str, str]] = [{} for _ in kinds]
    for line, row in table:
        cells = dict(enumerate(row))
        number = re.fullmatch(r"0*([0-9]+)(?:[.,]0+)?", cells.get(ids, ""))
        if number is None:
            raise ReadError(f"line {line} of {name} does not give the number of a cluster")
        for labels, kind in zip(columns, kinds, strict=True):
            if label := cells.get(kind):
                labels[number[1]] = label.lower().rstrip(".")
    return next(filter(None, columns), {})


FORMATS = (Format("Phy", _ENDING, read, folder_name, claims),)
