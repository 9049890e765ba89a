"""A SpikeInterface sorting: the object, the folder that it saves, or its .npz file."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from spikedens.io.choosing.labels import label_columns, labels_among
from spikedens.io.files import npy
from spikedens.io.parts import Contents, Format, Spikes, by_cluster, folder_name
from spikedens.io.request import ReadError, Request
from spikedens.io.sizes import check_counts

_INFO = "numpysorting_info.json"


def _segment(count: int, request: Request) -> int:
    return request.choose_segment([("segment", number) for number in range(count)])


def _labelled(spikes: Spikes, properties: dict[str, Any], request: Request) -> Contents:
    if found := labels_among(properties):
        request.took("labels", found[0])
        spikes.labels = dict(zip(spikes.trains, found[1], strict=True))
    return Contents(spikes)


def from_object(source: Any, request: Request) -> Contents:
    """Read a sorting or an analyzer, on the clock of its recording if it has one."""
    sorting = getattr(source, "sorting", source)
    if not hasattr(sorting, "get_unit_spike_train"):
        raise ReadError("give a sorting or a SortingAnalyzer")
    segment = _segment(sorting.get_num_segments(), request)
    trains = {
        str(unit): sorting.get_unit_spike_train(unit, segment_index=segment, return_times=True)
        for unit in sorting.unit_ids
    }
    request.found("Properties", sorting.get_property_keys())
    properties = {name: sorting.get_property(name) for name in sorting.get_property_keys()}
    return _labelled(Spikes(trains), properties, request)


def read_folder(path: Path, request: Request) -> Contents:
    """Read what `sorting.save` wrote."""
    folder = path.parent
    info = json.loads((folder / _INFO).read_text("utf-8"))
    rows = npy.read_array(folder / "spikes.npy")
    check_counts(spikes=rows.size)
    request.took("spikes", folder / "spikes.npy", folder / _INFO)
    rows = rows[rows["segment_index"] == _segment(info["num_segments"], request)]
    found = by_cluster(rows["sample_index"], rows["unit_index"])
    trains = {str(unit): found.get(str(n), np.empty(0)) for n, unit in enumerate(info["unit_ids"])}
    files = {file.stem: file for file in (folder / "properties").glob("*.npy")}
    request.found("Properties", sorted(files))
    request.took("", folder / "properties")
    properties = {name: npy.read_array(files[name]) for name in label_columns(files)}
    return _labelled(Spikes(trains, float(info["sampling_frequency"])), properties, request)


def read_npz(path: Path, request: Request) -> Contents:
    """Read what `NpzSortingExtractor` wrote."""
    arrays, _ = npy.read_archive(path)
    segment = _segment(min(int(arrays["num_segment"].item()), len(arrays)), request)
    found = by_cluster(arrays[f"spike_indexes_seg{segment}"], arrays[f"spike_labels_seg{segment}"])
    trains = {str(unit): found.get(str(unit), np.empty(0)) for unit in arrays["unit_ids"]}
    return Contents(Spikes(trains, float(arrays["sampling_frequency"].item())))


FORMATS = (
    Format(
        "SpikeInterface",
        r"^(?:numpysorting_info\.json|si_folder\.json|spikes\.npy)",
        read_folder,
        folder_name,
        lambda path: path.with_name(_INFO).is_file(),
    ),
    Format(
        "SpikeInterface",
        r"\.npz",
        read_npz,
        claims=lambda path: "spike_indexes_seg0" in npy.members(path),
        rank=2,
    ),
)
OBJECTS = {"spikeinterface": from_object}
