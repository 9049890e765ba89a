"""Finding one's way among names like ``rat.neuron(3).times``, as MATLAB nests its variables."""

import re
from collections.abc import Iterable

INDEX = r"[({]\d+[)}]"


def without_indices(name: str) -> str:
    """``neuron.times`` for ``neuron(3).times``."""
    return re.sub(INDEX, "", name)


def _is_one_variable(names: Iterable[str]) -> bool:
    return len({re.split(r"[.({]", name)[0] for name in names}) == 1


def outermost(names: Iterable[str]) -> list[str]:
    """The variables themselves, or the fields of a struct that is the only one."""
    names = list(names)
    depth = 1 if _is_one_variable(names) else 0
    return [name for name in names if name.count(".") <= depth]


def outline(names: Iterable[str]) -> list[str]:
    """The names with each cell or struct array given once."""
    return list(dict.fromkeys(map(without_indices, names)))


def struct_of(name: str) -> str:
    """``rat.pos`` for ``rat.pos.x``, and nothing for a plain variable."""
    return name.rpartition(".")[0]
