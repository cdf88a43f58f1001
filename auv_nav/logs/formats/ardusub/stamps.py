"""Stamps that damage has changed. No checksum covers them, in either kind of file."""

from collections.abc import Collection

import numpy as np
from scipy.ndimage import median_filter

from auv_nav.core.wording import counted
from auv_nav.logs.formats.messages import Messages

_NEIGHBOURS, _WILD_S = 15, 30.0
_LATEST_S = 4.1e9


def mend_wild_stamps(series: Collection[Messages], name: str, notes: list[str]) -> None:
    """Gives each the time of its neighbours of all types in the file.

    A median keeps a real step of the clock where it is.
    """
    series = [messages for messages in series if len(messages)]
    if not series:
        return
    order = np.argsort(np.concatenate([messages.place for messages in series]))
    times_s = np.concatenate([messages.time_s for messages in series])
    usual_s = np.empty_like(times_s)
    usual_s[order] = median_filter(times_s[order], _NEIGHBOURS, mode="mirror")
    wild = (np.abs(times_s - usual_s) > _WILD_S) & (len(times_s) > 2 * _NEIGHBOURS)
    mended_s = np.where(wild, usual_s, times_s)
    mended_s[mended_s > _LATEST_S] = np.nan
    parts = np.split(mended_s, np.cumsum(list(map(len, series)))[:-1])
    for messages, part in zip(series, parts, strict=True):
        messages.time_s = part
    if wild.any():
        notes.append(
            f"{name}: {counted(wild.sum(), 'damaged stamp was', 'damaged stamps were')} given the "
            "time of the records nearby"
        )
