"""Which of the properties of units says whether each is a cell."""

from collections.abc import Iterable, Mapping
from typing import Any

from spikedens.io.parts import NOISE
from spikedens.io.units import split_unit

#: The curator's word comes before the sorter's.
_COLUMNS = [
    "quality",
    "group",
    "clustergroup",
    "label",
    "labels",
    "unitlabel",
    "unitquality",
    "clusterquality",
    "clusterlabel",
    "unitclassification",
    "classification",
    "bcunittype",
    "bombcelllabel",
    "unittype",
    "decoderlabel",
    "kslabel",
]
#: Properties that are true or false, with the label for each of those.
_FLAGS = {
    f"{prefix}{word}": meanings
    for words, meanings in {
        "noise artifact artefact bad rejected exclude excluded": ("noise", "sorted"),
        "cell accepted include included keep": ("sorted", "rejected"),
        "good goodunit": ("good", "not good"),
    }.items()
    for word in words.split()
    for prefix in ("is", "")
    if prefix or word != "cell"
}
_COLUMNS += _FLAGS
_TRUTH = dict.fromkeys(("true", "yes", "1", "1.0"), 0) | dict.fromkeys(
    ("false", "no", "0", "0.0"), 1
)
#: The other columns may hold anything, such as a shank's name, so they must show a known word.
_ALWAYS = ("quality", "kslabel")
_WORDS = {*NOISE, "good", "mua", "sua", "unsorted", "unclassified"}


def label_columns(names: Iterable[str]) -> list[str]:
    """The names under which labels may be kept, the likeliest first."""
    stems = {name: split_unit(str(name).rpartition(".")[2])[0] for name in names}
    return sorted(
        (n for n in stems if stems[n] in _COLUMNS), key=lambda n: _COLUMNS.index(stems[n])
    )


def labels_among(properties: Mapping[str, Iterable[Any]]) -> tuple[str, list[str]] | None:
    """The name and the values of the first property that holds labels."""
    for name in label_columns(properties):
        words = [_text(value) for value in properties[name]]
        if meanings := _FLAGS.get(split_unit(str(name).rpartition(".")[2])[0]):
            if all(word.lower() in _TRUTH for word in words):
                return name, [meanings[_TRUTH[word.lower()]] for word in words]
        elif split_unit(name)[0] in _ALWAYS or not _WORDS.isdisjoint(map(str.lower, words)):
            return name, words
    return None


def by_name(names: Iterable[str]) -> dict[str, str]:
    """Labels for units that are called "noise", "unsorted" or −1, if there are any."""
    odd = dict.fromkeys(("-1", "unsorted", *NOISE), "noise")
    labels = {name: odd.get(name.lower().rpartition("_")[2], "sorted") for name in names}
    return labels if set(labels.values()) == {"noise", "sorted"} else {}


def _text(value: Any) -> str:
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()
