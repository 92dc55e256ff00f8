"""The columns of a Parquet file."""

from typing import Any

import pyarrow as pa
from pyarrow import compute, parquet


def parse(data: bytes, order: dict[str, Any]) -> dict[str, Any]:
    file = parquet.ParquetFile(pa.BufferReader(data), pre_buffer=False)
    layout = file.metadata
    size = sum(layout.row_group(each).total_byte_size for each in range(layout.num_row_groups))
    if size > order["bytes"] or layout.num_rows * layout.num_columns > order["cells"]:
        raise MemoryError
    table = file.read(use_threads=False)
    return {
        # pandas gives such a name to an index that has none.
        "names": ["" if name.startswith("__index_level_") else name for name in table.schema.names],
        "units": [(each.metadata or {}).get(b"units", b"").decode() for each in table.schema],
        "columns": [_cells(each, order["characters"]) for each in table.columns],
    }


def _cells(column: Any, characters: int) -> list[Any]:
    """Return floats for the numbers with a fraction, and text for all else."""
    kind = column.type
    if pa.types.is_list(kind) and pa.types.is_string(kind.value_type):
        column = compute.binary_join(column, ",")
    elif pa.types.is_nested(kind) or pa.types.is_binary(kind):
        return ["(nested)"] * len(column)
    # By way of text, the 0.1 of a float of 32 bits stays 0.1.
    texts = compute.utf8_slice_codeunits(column.cast(pa.large_string()), 0, characters)
    is_real = pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    return list((texts.cast(pa.float64()) if is_real else texts).to_pylist())
