"""Putting one sensor's recorded samples in time order, with a stamp of its own for each."""

import numpy as np

from auv_nav.core.events import Event, Severity
from auv_nav.core.samples import MAY_BE_LATE, Array, Block
from auv_nav.errors import InputError
from auv_nav.logs.clocks import date_in_words
from auv_nav.logs.notes import left_out
from auv_nav.logs.stamps import Stamps
from auv_nav.storage import spool

_MOST_CLASHES = 0.25  # of the rows; beyond it, sharing a stamp is the rule
_LONGEST_BATCH_S = 5.0  # beyond it the stamps have lost their digits
_AT_ONCE_S = 1e-3  # between the ranges to several beacons
_ROWS = 1 << 16


def in_time_order(stamps: Stamps, notes: list[str], events: list[Event]) -> Block:
    """Sorted, and with one row for each stamp."""
    block, source, is_late = stamps.block, stamps.source, stamps.stream in MAY_BE_LATE
    if stamps.is_sound and not (is_late and spool.column(block, "age_s").any()):
        return block
    times_s = stamps.mended_s()
    held_s = times_s - spool.column(block, "age_s") if is_late else times_s
    if len(stamps.unstamped):
        notes.append(f"{source}: {left_out(len(stamps.unstamped), 'sample', 'with no time')}")
    if len(stamps.wild):
        first = date_in_words(block["time_s"][stamps.wild[0]])
        notes.append(
            f"{source}: "
            f"{left_out(len(stamps.wild), 'sample', 'with a stamp that cannot be right')}; the "
            f"first is number {stamps.wild[0] + 1}, dated {first}"
        )
        events.append(_event(stamps, stamps.times_s[stamps.wild], notes[-1]))
    order = _sorted(np.flatnonzero(~np.isnan(held_s)), held_s)
    if (order[1:] < order[:-1]).any():
        notes.append(f"{source}: the samples were not in time order, and were sorted")
    if stamps.stream == "imu_temperature":  # of which any one at a stamp will do
        kept = np.diff(held_s[order], prepend=-np.inf) > 0
    else:
        kept = _parted(stamps, order, held_s, times_s, notes, events)
    order = _sorted(order[kept], times_s)
    ordered = spool.Spool(block.dtype)
    for first_row in range(0, len(order), _ROWS):
        piece = spool.copied(block, rows := order[first_row : first_row + _ROWS])
        piece["time_s"] = times_s[rows]
        ordered.add(piece)
    return ordered.block()


def _event(stamps: Stamps, times_s: Array, note: str) -> Event:
    """Of the rows with these stamps."""
    first_s, last_s = times_s.min() + stamps.offset_s, times_s.max() + stamps.offset_s
    return Event(first_s, Severity.CAUTION, f"{note}.", stamps.source, last_s)


def _sorted(rows: Array, times_s: Array) -> Array:
    own_s = times_s[rows]
    return rows[np.argsort(own_s, kind="stable")] if (own_s[1:] < own_s[:-1]).any() else rows


def _parted(
    stamps: Stamps,
    order: Array,
    held_s: Array,
    times_s: Array,
    notes: list[str],
    events: list[Event],
) -> Array:
    """Moves `times_s` so that no two rows share a stamp. Gives which of `order` are kept."""
    source, is_first = stamps.source, np.diff(held_s[order], prepend=-np.inf) > 0
    if is_first.all():
        return is_first
    differs = _differs(stamps.block, order) & ~is_first
    # A batch was written in one go; a later row with the same stamp is of a second copy.
    firsts, batch = np.flatnonzero(is_first), np.cumsum(is_first, dtype=np.int32) - 1
    in_batch = order - order[firsts][batch] == np.arange(len(order)) - firsts[batch]
    sizes = np.add.reduceat(in_batch, firsts, dtype=int)
    is_rule = sizes.sum() - len(sizes) > _MOST_CLASHES * sizes.sum()
    is_rule &= differs.sum() > max(0.1 * (len(order) - len(firsts)), 2)
    spacing_s, is_ahead = _spacing(stamps, held_s[order[firsts]], sizes, is_rule)
    varies = np.logical_or.reduceat(differs & in_batch, firsts)
    spacing_s[~(varies | is_rule) | (sizes == 1)] = 0.0
    kept = is_first | (in_batch & (spacing_s > 0)[batch])
    if differs.sum() > max(_MOST_CLASHES * len(order), 2) and not spacing_s.any():
        raise InputError(
            f"{source}: {differs.sum()} of {len(order)} samples share their time with a different "
            "one, so their order and spacing are lost. Were the times rounded, as a spreadsheet "
            "does? Then use the original file"
        )
    if not kept.all():
        notes.append(f"{source}: {left_out((~kept).sum(), 'sample', 'with a repeated time')}")
    if len(spread := sizes[spacing_s > 0]):
        notes.append(
            f"{source}: {spread.sum()} samples share their stamps, up to {spread.max()} at a time, "
            "and were spread evenly between them. If the logger stamps a batch when it arrives, "
            "let it stamp each sample"
        )
        events.append(_event(stamps, times_s[order[firsts[spacing_s > 0]]], notes[-1]))
    stamped = np.where(is_ahead, firsts, firsts + sizes - 1)  # the row that keeps the stamp
    for first in range(0, len(order), _ROWS):
        rows = np.arange(first, min(first + _ROWS, len(order)))
        times_s[order[rows]] += (rows - stamped[batch[rows]]) * spacing_s[batch[rows]]
    return kept


def _spacing(stamps: Stamps, times_s: Array, sizes: Array, is_rule: bool) -> tuple[Array, Array]:
    """Between the samples of each batch, or zero; and whether they follow its stamp.

    A batch that is stamped on arrival ends at its stamp. One whose stamp was cut to a whole
    second, or is of a clock that stuck, begins there.
    """
    steps_s, nowhere = np.diff(times_s), np.zeros(len(sizes))
    before_s, after_s = np.r_[np.inf, steps_s], np.r_[steps_s, np.inf]
    if stamps.stream in ("range", "beacon"):
        return np.minimum(_AT_ONCE_S, before_s / sizes) * (len(sizes) > 1), nowhere > 0
    usual_s = np.median(steps_s) if len(steps_s) else np.inf
    if usual_s > _LONGEST_BATCH_S or (stamps.stream in MAY_BE_LATE and not is_rule):
        return nowhere, nowhere > 0
    if is_rule:
        steady = steps_s < 3 * usual_s
        period_s = steps_s[steady].sum() / sizes[1:][steady].sum()
        is_cut = _is_cut_to_seconds(stamps, sizes)
        room_s = (after_s if is_cut else before_s) / sizes
        fills = room_s < 1.5 * period_s
        return np.where(fills, room_s, period_s), np.full(len(sizes), is_cut)
    is_ahead = before_s < (sizes - 0.5) * usual_s
    is_ahead |= np.isinf(before_s) & (after_s > (sizes - 0.5) * usual_s)
    room_s = np.where(is_ahead, after_s, before_s)
    has_room = room_s > (sizes - 0.5) * usual_s
    has_room[:-1] &= ~(is_ahead[:-1] & ~is_ahead[1:] & (sizes[1:] > 1))  # which claims that room
    return np.where(has_room, np.minimum(room_s / sizes, usual_s), 0.0), is_ahead


def _is_cut_to_seconds(stamps: Stamps, sizes: Array) -> bool:
    """A sample that comes alone before full batches shows that the stamps were rounded up."""
    written_s = stamps.block["time_s"][:: len(stamps) // 200 + 1]
    written_s = written_s[np.isfinite(written_s)]
    is_rounded_up = sizes[0] == 1 and sizes[-1] == np.median(sizes) > 4
    return bool((written_s % 1 == 0).mean() > 0.9 and not is_rounded_up)


def _differs(block: Block, order: Array) -> Array:
    """Whether each of these rows is another than the one before it."""
    found = [np.ones(1, bool)]
    for first in range(0, len(order), _ROWS):
        rows = spool.copied(block, order[first : first + _ROWS + 1]).view(f"V{block.itemsize}")
        found.append(rows[1:] != rows[:-1])
    return np.concatenate(found)
