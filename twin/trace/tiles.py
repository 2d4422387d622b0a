"""Keep a trace from growing with the square of its length when users or targets come and go.

A dataset has a column for everyone who ever appears, so it is then mostly empty. It is stored in
tiles of a few rows and columns, and a tile in which nobody is present is never written. HDF5 gives
such a tile no room, and every reader gets the dataset's fill value for it.
"""

import h5py
import numpy as np

from twin.trace import layout

# Chosen by judgement: a tile of one number an entry fills a page of the disk.
ROWS, COLUMNS = 32, 16


def absent(dataset: layout.Dataset) -> np.ndarray:
    """What the dataset holds for someone who is not there."""
    is_whole = np.dtype(dataset.dtype).kind == "i"
    return np.array(min(dataset.flags or [0]) if is_whole else np.nan, dtype=dataset.dtype)


def append(stored: h5py.Dataset, start: int, rows: np.ndarray, axis: int) -> None:
    """Add rows, but of the tiles along ``axis`` only those that hold anyone.

    The NaNs in ``rows`` get the very bits of the fill value, as the checksums will find them.
    """
    fill = stored.fillvalue
    is_absent = np.isnan(rows) if np.isnan(fill) else rows == fill
    rows[is_absent] = fill
    present = ~is_absent.all(axis=tuple(set(range(1, rows.ndim)) - {axis}))
    height, width, stop = stored.chunks[0], stored.chunks[axis], start + len(rows)
    stored.resize(stop, axis=0)
    for top in range(start - start % height, stop, height):
        low, high = max(top, start), min(top + height, stop)
        these = slice(low - start, high - start)
        for tile in np.unique(np.flatnonzero(present[these].any(axis=0)) // width):
            columns = (*[slice(None)] * (axis - 1), slice(tile * width, (tile + 1) * width))
            stored[low:high, *columns] = rows[these, *columns]
