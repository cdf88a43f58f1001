"""The loop: predict to each sample, take it through its source's steps, and give a row if due."""

import numpy as np

from auv_nav.core.samples import Block, Row
from auv_nav.core.stage import ends_stamp
from auv_nav.core.verdicts import Reason, append
from auv_nav.estimators.fusion import dispatch, tuning
from auv_nav.estimators.fusion.core import parts
from auv_nav.estimators.fusion.core.constraints import model_constraint
from auv_nav.estimators.fusion.core.propagation import predict, propagate_covariance
from auv_nav.estimators.fusion.core.state import UNKNOWN, Filter, has_depth
from auv_nav.estimators.fusion.core.update import innovate, update
from auv_nav.estimators.fusion.outlook import update_outlook
from auv_nav.estimators.fusion.policy import drifts, gating, learning, priors, steps
from auv_nav.estimators.fusion.policy.gating import PROCEED, RESTART, STOP
from auv_nav.estimators.fusion.row import write_row
from auv_nav.estimators.rows import row_is_due
from auv_nav.estimators.smoothing import epoch_is_due
from auv_nav.numerics.compiled import helper, inlined, kernel


@kernel
def run(f: Filter, events: Block, track: Block, verdicts: Block) -> tuple[int, int]:
    """Gives a verdict for each event. Returns how many events it took, and how many rows it gave.

    When smoothing, it stops at the row that ends an epoch.
    """
    memory, settings, rows = f.memory, f.settings, 0
    for i in range(len(events)):
        event = events[i]
        channel = f.channels[event["channel"]]
        if np.isnan(memory["start_s"]):
            memory["start_s"] = memory["time_s"] = event["time_s"]
        action, reason = dispatch.intake(f, channel, event)
        if event["outvoted"]:
            action, reason = STOP, Reason.HINDSIGHT.value
        moving = action != STOP
        while moving or memory["pending_s"] >= tuning.LONGEST_STEP_S:
            moving = moving and predict(f, event["time_s"])
            propagate_covariance(f)
            if model_constraint(f):
                innovate(f)
                update(f, False)
        if action != STOP:
            channel = f.channels[channel["index"] + dispatch.route(f, channel, event)]
            reason = _measure(f, channel, event, verdicts[i])
            priors.revise_priors(f)
            drifted = drifts.find_drift(f)
            if drifted >= 0:
                for index in range(len(f.channels)):
                    dispatch.yield_to_drift(f, f.channels[index], drifted)
                drifts.note_drift(f, drifted)
        append(verdicts, i, event["arrival_s"], channel["sensor"], channel["quantity"], reason)

        lacks_sensor = not has_depth(memory) or memory["north"] == UNKNOWN
        if (
            ends_stamp(events, i)
            and memory["levelled"]
            and row_is_due(memory, settings["rate_hz"], settings["wait_for_fix_s"], lacks_sensor)
        ):
            update_outlook(f)
            write_row(f, track[rows])
            if len(f.largest):
                parts.note_row(f, track[rows])
            rows += 1
            if settings["smoothing"] and epoch_is_due(memory["time_s"], memory["epoch_s"]):
                return i + 1, rows
    return len(events), rows


@inlined
def _measure(f: Filter, channel: Row, event: Row, verdict: Row) -> int:
    """The same steps for every source. Gives the reason for the verdict."""
    learning.choose_noise_scale(channel)
    action, reason = dispatch.admit(f, channel, event)
    while action != STOP:  # a second time if the judge has reset the estimate
        f.measurement["restarted"] = action == RESTART
        dispatch.model(f, channel, event)
        innovate(f)
        if action == RESTART:
            break
        _show(f.measurement, verdict)
        f.measurement["gated"] = gating.exceeds_gate(f, f.measurement["rows"])
        steps.follow_dispute(f, channel)
        learning.estimate_noise(f, channel)
        action, reason = dispatch.judge(f, channel, event)
        if action == PROCEED:
            break
    if action != STOP:
        if dispatch.weight(f, channel, event):
            innovate(f)
        update(f, channel["jumps"] != 0)
        gating.note_use(f, channel)
        if reason == Reason.RESET.value:
            channel["held_s"] = 0.0
        dispatch.conclude(f, channel, event)
    return reason


@helper
def _show(measurement: Row, verdict: Row) -> None:
    scale = measurement["shown_scale"]
    for i in range(measurement["shown_rows"]):
        row = measurement["shown_row"] + i
        verdict["innovation"][i] = scale * measurement["innovation"][row]
        verdict["variance"][i] = scale**2 * measurement["covariance"][row, row]
