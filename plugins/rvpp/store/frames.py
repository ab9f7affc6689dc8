"""A run's inputs, read back into one block of memory."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

_COLUMNS_AT_ONCE = 32


def from_parquet(raw: bytes) -> pd.DataFrame:
    """A few columns at a time. All at once, hundreds of plants take three times the memory that they keep."""
    file = pq.ParquetFile(pa.BufferReader(raw))
    index = file.read(columns=[], use_threads=False, use_pandas_metadata=True).to_pandas(use_threads=False).index
    of_the_index = file.schema_arrow.pandas_metadata["index_columns"]
    names = [name for name in file.schema_arrow.names if name not in of_the_index]
    table = np.empty((len(names), len(index)))
    for first in range(0, len(names), _COLUMNS_AT_ONCE):
        some = file.read(columns=names[first : first + _COLUMNS_AT_ONCE], use_threads=False)
        table[first : first + _COLUMNS_AT_ONCE] = [column.to_numpy() for column in some.columns]
    return pd.DataFrame(table.T, index=index, columns=names, copy=False)
