"""A node around one instrument."""

import math
import time
from collections.abc import Sequence
from threading import Event, Thread

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node

from auv_nav.core.samples import Batch
from auv_nav.drivers.routing import SENSOR_OF
from auv_nav.errors import InputError
from auv_nav.links.session import Session
from auv_nav.messages.drivers import SensorMessages, is_ours_to_place, placement
from auv_nav.ros.broadcaster import broadcast_static
from auv_nav.ros.convert import STEADY, STREAM_QOS, message_class, publish
from auv_nav.ros.graph import frames_of, sensor_frame
from auv_nav.ros.parameters import check_parameter_files, declare_vehicle
from auv_nav.ros.reporter import Reporter


class DriverNode(Node):
    """Its name is its section. A thread reads the port, so that no callback delays a stamp."""

    def __init__(self, name: str, arguments: Sequence[str]) -> None:
        super().__init__(name, automatically_declare_parameters_from_overrides=True)
        check_parameter_files(self, arguments)
        vehicle = declare_vehicle(self)
        drivers = {driver.name: driver for driver in vehicle.drivers}
        if self.get_name() not in drivers:
            raise InputError(
                f"the vehicle has no section '{self.get_name()}'. Name the node after one, "
                f"as in --ros-args -r __node:={next(iter(drivers), 'driver_gps')}"
            )
        session = Session(vehicle, drivers[self.get_name()], self._publish, self._now_s)
        frames = frames_of(vehicle, self.get_namespace())
        self._messages, placements = {}, []
        for kind, section in session.parser.sections_fed.items():
            sensor = vehicle.sensor(section)
            frame = sensor_frame(sensor, self.get_namespace())
            self._messages[kind] = SensorMessages(vehicle, sensor, frame, frames.map)
            if frame != frames.base and is_ours_to_place(sensor):
                placements.append(placement(sensor, frames.base, frame))
        self._by_topic = {
            topic: self.create_publisher(message_class(topic.type), topic.name, STREAM_QOS)
            for topic in {
                t for messages in self._messages.values() for t in messages.topics.values()
            }
        }
        if vehicle.ros.publish_tf:
            broadcast_static(self, placements)
        self._diagnostics, self._stop = _Diagnostics(self, session), Event()
        self._failure: Exception | None = None
        self._thread = Thread(target=self._read, args=(session,), daemon=True)
        self._thread.start()
        self.create_timer(0.5, self._raise_failure, clock=STEADY)

    def destroy_node(self) -> None:
        self._stop.set()
        self._thread.join(5.0)
        super().destroy_node()

    def _now_s(self) -> float:
        return self.get_clock().now().nanoseconds * 1e-9

    def _read(self, session: Session) -> None:
        try:
            session.run(self._stop)
        except Exception as error:
            self._failure = error

    def _raise_failure(self) -> None:
        """A driver whose thread has died must not live on looking well."""
        if self._failure:
            raise self._failure

    def _publish(self, batch: Batch) -> None:
        for stream, block in batch.items():
            for topic, fields in self._messages[SENSOR_OF.get(stream, stream)].of(stream, block):
                publish(self._by_topic[topic], fields)


class _Diagnostics(Reporter):
    def __init__(self, node: Node, session: Session) -> None:
        super().__init__(node)
        self._session = session
        self._bytes_s = (-math.inf, -math.inf)  # the last two reports that saw new bytes

    def _statuses(self, now_s: float) -> list[DiagnosticStatus]:
        session, parser = self._session, self._session.parser
        counts = {**session.counts, **parser.counts}
        for problem, total in dict(parser.problems).items():
            if self._since_last(problem, total):
                self.note(problem)
        if self._since_last("damaged", counts.get("damaged", 0)):
            self.note(
                "some records are damaged, and are left out: if many are, check the cable and baud"
            )
        outage, age_s = session.outage, time.monotonic() - session.heard_s
        if self._since_last("bytes", counts.get("bytes", 0)):
            self._bytes_s = (self._bytes_s[1], now_s)
        if not outage and age_s > parser.settings.timeout_s:
            noisy = now_s - self._bytes_s[0] < min(age_s - 1, parser.settings.timeout_s + 1)
            self.note(
                "it sends, but no sample: check protocol and baud"
                if noisy
                else (
                    "it is silent, so the track goes on without it: check its power, its cable "
                    "and port"
                )
            )
        rate_hz = self._since_last("frames", counts.get("frames", 0)) / (now_s - self._reported_s)
        values = {
            "rate_hz": f"{rate_hz:.2f}",
            "age_s": f"{age_s:.2f}",
            **counts,
            **{f"{kind} not fed": count for kind, count in dict(session.router.unfed).items()},
        }
        problems = [*filter(None, (outage, session.recording_problem)), *self._events_s]
        status = self._status("", problems, "ok", values)
        status.level = DiagnosticStatus.ERROR if outage else status.level
        status.hardware_id = parser.settings.port
        return [status]
