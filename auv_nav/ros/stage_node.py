"""A node around one step of the pipeline."""

import time
from collections.abc import Sequence
from typing import Any

from rclpy.node import Node
from std_msgs.msg import Empty

from auv_nav.core.samples import NO_SENSOR, SENSOR_STREAMS, STREAMS, VERDICT, Batch, Block
from auv_nav.core.verdicts import NOT_REFUSALS, Quantity
from auv_nav.estimators.base import Estimator
from auv_nav.live.intake import inputs_for
from auv_nav.live.prompt_order import Pace
from auv_nav.live.resuming import with_origin
from auv_nav.messages import own
from auv_nav.pipeline import FRONT_END, build_step, hops_to_wait, inputs_of, steps_for
from auv_nav.ros import compiling, filters
from auv_nav.ros.checkpointer import recent_place_deg
from auv_nav.ros.convert import Outlet
from auv_nav.ros.diagnostics import Diagnostics
from auv_nav.ros.flow_control import acknowledge_playback
from auv_nav.ros.inputs import Inputs
from auv_nav.ros.parameters import check_parameter_files, declare_vehicle
from auv_nav.vehicle.model import Vehicle

RESET_TOPIC = "nav/resets"
_HEAD_START = 0.05  # of the time between rows, for the estimator in charge to have the cores
# Of these, only refusals are published; the rest are counted.
_FAST = (Quantity.RATE, Quantity.TILT, Quantity.HEADING, Quantity.DEPTH)


class StageNode(Node):
    """A `guest` shares a process with the first step, which feeds it in place of its topics."""

    def __init__(self, step: str, arguments: Sequence[str], *, guest: bool = False) -> None:
        super().__init__(
            step,
            automatically_declare_parameters_from_overrides=True,
            start_parameter_services=not guest,
        )
        check_parameter_files(self, arguments)
        self.step, self.vehicle, self.guests = step, declare_vehicle(self), list[StageNode]()
        self._stage = build_step(step, self._as_it_starts())
        self._stage.compile()

        self._outputs = {
            stream: Outlet(self, own.TYPES[STREAMS[stream]], stream)
            for stream in self._stage.outputs
            if stream not in Estimator.outputs
        }
        leading = steps_for([self.vehicle.output.estimator])
        self._urgent = {
            *Estimator.outputs,
            *(stream for name in leading for stream in inputs_of(name)),
        }
        self._verdicts = Outlet(self, own.TYPES[VERDICT], "nav/verdicts", 100)
        ros, simulated = self.vehicle.ros, self.get_parameter("use_sim_time").value
        at_edge = not SENSOR_STREAMS.keys().isdisjoint(self._stage.inputs)
        wait_s = ros.max_wait_s if at_edge else hops_to_wait(step) * ros.hop_wait_s
        self._pace = None
        if ros.timing == "prompt" if ros.timing else not simulated:
            hurried = step in leading and not ros.one_process
            self._pace = Pace(self.vehicle.output.rate_hz, hurried, hops_to_wait(step) > 1)
        self._diagnostics = Diagnostics(
            self,
            self.vehicle,
            lambda: self._stage.warnings(),
            lambda: self.figures() | {"code": compiling.condition()},
        )
        if not guest:
            self.inputs = Inputs(
                self,
                self.vehicle,
                inputs_for(self.vehicle, self._stage.inputs),
                wait_s,
                self._pace,
                self.process,
                lambda: self.restart("because the clock jumped back"),
            )
            self._diagnostics.inputs = self.inputs.states
            self.create_subscription(Empty, RESET_TOPIC, lambda _: self.restart("on request"), 10)
            if simulated:
                acknowledge_playback(
                    self, lambda: self.inputs.is_recovering() or compiling.is_loading()
                )
            self.get_logger().info(
                f"ready: inputs through {filters.SOURCE}, waiting {wait_s:g} s at most"
            )

    def _as_it_starts(self) -> Vehicle:
        """Restarted under water, the front end has no fix to tell it the declination."""
        place_deg = recent_place_deg(self, self.vehicle) if self.step in FRONT_END else None
        return with_origin(self.vehicle, place_deg)

    def figures(self) -> dict[str, Any]:
        """For /diagnostics."""
        return {}

    def observe(self, given: Batch) -> None:
        """Is shown all that the stage gives."""

    def restart(self, why: str) -> None:
        self._stage = build_step(self.step, self.vehicle)
        self._diagnostics.note(f"reset {why}")
        for guest in self.guests:
            guest.restart(why)

    def process(self, batch: Batch) -> Batch:
        given = {name: block for name, block in self._stage.process(batch).items() if len(block)}
        self.observe(given)
        verdicts = given.pop("verdicts", None)
        # A busy stream goes after the others, as its last sample sets the next node to work.
        streams = sorted(given, key=lambda name: len(given[name]))
        for stream in (name for name in streams if name in self._urgent):
            self.publish(stream, given[stream])
        rest = [n for n in streams if n not in self._urgent and self._outputs[n].listeners()]
        if rest and self._pace and self._pace.hurried:
            time.sleep(_HEAD_START / self._pace.hz)
        for stream in rest:
            self.publish(stream, given[stream])
        for guest in self.guests:
            if own_batch := {name: given[name] for name in guest._stage.inputs if name in given}:
                given |= guest.process(own_batch)
        if verdicts is not None:
            self._publish_verdicts(verdicts)
        return given

    def publish(self, stream: str, block: Block) -> None:
        if not self._outputs[stream].listeners():
            return
        for row in block:
            fields = own.encode(block.dtype, row, "")
            sensor = row["sensor"]
            fields["sensor"] = "" if sensor == NO_SENSOR else self.vehicle.sensors[sensor].name
            self._outputs[stream].publish(fields)

    def _publish_verdicts(self, verdicts: Block) -> None:
        self._diagnostics.health.count(verdicts)
        if self._verdicts.listeners():
            for row in verdicts:
                if row["reason"] not in NOT_REFUSALS or row["quantity"] not in _FAST:
                    fields = own.encode_verdict(row, self.vehicle.sensors[row["sensor"]].name)
                    fields["stage"] = self.step
                    self._verdicts.publish(fields)
