"""Named arrays in one file of NumPy's own format. Nothing in it is ever unpickled."""

import io
import zipfile
import zlib
from collections.abc import Mapping

import numpy as np
from upath import UPath

from rvpp.errors import BadInput
from rvpp.store import files


def write_arrays(path: UPath, arrays: Mapping[str, np.ndarray], *, compress: bool) -> None:
    buffer = io.BytesIO()
    # The names are users' text, so they go in as data and not as the names of the archive's members.
    save = np.savez_compressed if compress else np.savez
    save(buffer, *arrays.values(), names=np.array(list(arrays), str))
    files.write(path, buffer.getvalue())


def read_arrays(path: UPath) -> dict[str, np.ndarray]:
    try:
        with np.load(io.BytesIO(files.read(path)), allow_pickle=False) as archive:
            return {str(name): archive[f"arr_{place}"] for place, name in enumerate(archive["names"])}
    except (ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile, zlib.error) as error:
        raise BadInput(f"{path} is damaged: {error}") from None
