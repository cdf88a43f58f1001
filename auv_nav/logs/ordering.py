"""Putting one sensor's recorded samples in time order."""

import numpy as np

from auv_nav.errors import InputError
from auv_nav.samples import Array, Block

_MOST_CLASHES = 0.25  # of the rows; beyond it the stamps have lost their digits


def in_time_order(block: Block, source: str, notes: list[str]) -> Array:
    """The indices of the rows to keep: sorted, and one for each stamp."""
    times_s = block["time_s"]
    if "age_s" in (block.dtype.names or ()):
        times_s = times_s - block["age_s"]
    if (np.diff(times_s) > 0).all():
        return np.argsort(block["time_s"], kind="stable")
    unstamped = np.isnan(times_s)
    if unstamped.any():
        notes.append(f"{source}: {unstamped.sum()} samples have no time, and were left out")
    order = np.argsort(times_s, kind="stable")[: (~unstamped).sum()]
    if (np.diff(order) < 0).any():
        notes.append(f"{source}: the samples were not in time order, and were sorted")
    repeats = np.flatnonzero(np.diff(times_s[order]) == 0) + 1
    raw = block[order].view(np.uint8).reshape(len(order), block.itemsize)
    clashes = (raw[repeats] != raw[repeats - 1]).any(axis=1).sum()
    if clashes > max(_MOST_CLASHES * len(order), 2):
        raise InputError(
            f"{source}: {clashes} of {len(order)} samples share their time with a different one. "
            "Were the times rounded, as a spreadsheet does?"
        )
    if len(repeats):
        notes.append(f"{source}: {len(repeats)} samples repeat a time, and were left out")
    order = np.delete(order, repeats)
    return order[np.argsort(block["time_s"][order], kind="stable")]
