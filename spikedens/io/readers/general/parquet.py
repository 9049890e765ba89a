"""Tables whose columns have types: Parquet files, and pandas objects."""

from pathlib import Path
from typing import Any

import pandas as pd

from spikedens.io.choosing.columns.reading import from_table
from spikedens.io.parts import Contents, Format
from spikedens.io.request import ReadError, Request, listing
from spikedens.io.sizes import check_unpacked
from spikedens.io.tables.table import INDEX, Table


def read_parquet(path: Path, request: Request) -> Contents:
    """Read a Parquet file, with the index that pandas may have stored in it."""
    import pyarrow.parquet

    with pyarrow.parquet.ParquetFile(path) as file:
        facts = file.metadata
        stored = sum(facts.row_group(n).total_byte_size for n in range(facts.num_row_groups))
        check_unpacked(max(stored, 8 * facts.num_rows * facts.num_columns))
        return from_frame(file.read(use_threads=False).to_pandas(), request, path.stem)


def from_frame(frame: Any, request: Request, stem: str = "unit") -> Contents:
    """Read a DataFrame, or a Series as its one column."""
    frame = frame.to_frame() if isinstance(frame, pd.Series) else frame
    if not isinstance(frame, pd.DataFrame):
        raise ReadError("give a DataFrame or a Series")
    named = not isinstance(frame.columns, pd.RangeIndex)
    names = [_name(name) if named else str(name + 1) for name in frame.columns]
    if len(set(names)) < len(names):
        shared = dict.fromkeys(name for name in names if names.count(name) > 1)
        raise ReadError(f"several columns are called {listing(shared)}; give each its own name")
    index = {} if frame.index.equals(pd.RangeIndex(len(frame))) else _levels(frame.index)
    columns = {name: frame.iloc[:, place] for place, name in enumerate(names)}
    return from_table(Table.of(index | columns, named or bool(index)), stem, request)


def _name(label: Any) -> str:
    """A column of several levels, such as DeepLabCut's, is named by its last two or three."""
    if not isinstance(label, tuple):
        return str(label)
    *part, axis = map(str, label[1:] if len(label) > 2 else label)
    return f"{'/'.join(part)}_{axis}"


def _levels(index: pd.Index) -> dict[str, Any]:
    names = [INDEX if name is None else str(name) for name in index.names]
    return {name: pd.Series(index.get_level_values(n)) for n, name in enumerate(names)}


FORMATS = (Format("Parquet", r"\.parquet|\.pqt?", read_parquet, rank=2),)
OBJECTS = {"pandas": from_frame}
