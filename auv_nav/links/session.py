"""Keeping in touch with one instrument: connect, start it, read, and start over when it goes."""

import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from threading import Event

from auv_nav.core.samples import Batch
from auv_nav.drivers.parser import Command
from auv_nav.drivers.sections import new_parser, router_for
from auv_nav.drivers.stamping import Stamped, Stamper
from auv_nav.errors import InputError
from auv_nav.links.ports import port_of
from auv_nav.links.recording import Recorder
from auv_nav.links.transports import Link, open_link
from auv_nav.vehicle.model import Driver, Vehicle

_POLL_S = 0.05
_RETRY_S = 0.5


class Session:
    """`run` blocks, so it has a thread of its own. Another may read the attributes."""

    def __init__(
        self,
        vehicle: Vehicle,
        driver: Driver,
        deliver: Callable[[Batch], None],
        now_s: Callable[[], float] = time.time,
    ) -> None:
        self._driver, self._deliver, self._now_s = driver, deliver, now_s
        self._port, self._settings, self.parser = (
            port_of(driver),
            driver.settings,
            new_parser(driver),
        )
        self.router = router_for(vehicle, self.parser)
        self.counts: Counter[str] = Counter()  # bytes, connections, and samples by stream
        self.outage: str | None = f"waiting for {self._settings.port}"
        self.heard_s = time.monotonic()  # when the last good record came
        self.recording_problem: str | None = None
        self._stamper: Stamper | None = None
        self._recorder: Recorder | None = None
        usual = (self.parser.baud, *self.parser.other_bauds)
        self._bauds = deque([round(self._settings.baud)] if self._settings.baud else usual)

    def run(self, stop: Event) -> None:
        try:
            while not stop.is_set():
                try:
                    with closing(open_link(self._port, self._driver, self._bauds[0])) as link:
                        self._talk(link, stop)
                    if self._seeks_baud and not stop.is_set():
                        self._try_next_baud()
                except (OSError, InputError) as error:
                    self.outage = f"waiting for {self._settings.port}: {error}"
                    stop.wait(_RETRY_S)
        except EOFError:
            self.outage = f"{self._settings.port} has ended"
        finally:
            if self._recorder:
                self._recorder.close()

    @property
    def _seeks_baud(self) -> bool:
        unheard = not self.parser.counts["frames"]
        return self._port.scheme == "serial" and len(self._bauds) > 1 and unheard

    def _try_next_baud(self) -> None:
        self._bauds.rotate(-1)
        self.parser.warn(
            f"no record has come, so {self._bauds[0]} baud is tried: set baud to skip this search"
        )
        if self._recorder:
            self._recorder.close()
        self._stamper = self._recorder = None  # both reckon with the time that a byte takes

    def _talk(self, link: Link, stop: Event) -> None:
        """Returns when stopped, or when starting over may end a silence."""
        stamper = self._stamper = self._stamper or Stamper(self.parser, link.byte_s)
        self.outage, started_s = None, time.monotonic()
        self.counts["connections"] += 1
        if not link.starts_whole:
            stamper.join()
            self._record(link, None)
        sending = link.can_send and self._settings.send_startup
        dialogue = _Dialogue(self.parser.startup() if sending else iter(()), link, self.parser.warn)
        try:
            while not stop.is_set():
                data = link.read(_POLL_S)
                if data:
                    self._take(link, stamper, data, self._now_s())
                if dialogue.goes_on(data):
                    started_s = time.monotonic()
                silent = time.monotonic() - max(self.heard_s, started_s) > self._settings.timeout_s
                if silent and (dialogue.sent or self._port.scheme == "tcp" or self._seeks_baud):
                    return
        finally:
            if not stop.is_set():
                self._pass_on(stamper.finish())

    def _take(self, link: Link, stamper: Stamper, data: bytes, arrival_s: float) -> None:
        self.counts["bytes"] += len(data)
        stamped = stamper.feed(data, arrival_s)
        if stamped:
            self.heard_s = time.monotonic()
        self._pass_on(stamped)
        self._record(link, (data, arrival_s))

    def _pass_on(self, stamped: list[Stamped]) -> None:
        if batch := self.router.batch(item for item in stamped if self.router.admits(item[1])):
            self.counts.update({stream: len(block) for stream, block in batch.items()})
            self._deliver(batch)

    def _record(self, link: Link, read: tuple[bytes, float] | None) -> None:
        """A full disk ends the recording, never the navigation."""
        if not self._settings.record or self.recording_problem:
            return
        try:
            folder = Path(self._settings.record).expanduser()
            self._recorder = self._recorder or Recorder(folder, self._driver.name, link.byte_s)
            if read:
                self._recorder.write(*read)
            else:
                self._recorder.mark_connection()
        except OSError as error:
            self.recording_problem = (
                f"the recording has stopped ({error}), and the navigation goes on: check the "
                "folder that record names"
            )


class _Dialogue:
    """Sends start-up commands one at a time, while the reading goes on."""

    def __init__(
        self, commands: Iterator[Command], link: Link, warn: Callable[[str], None]
    ) -> None:
        self._commands, self._link, self._warn = commands, link, warn
        self._awaited: Command | None = None
        self._heard, self._deadline_s, self.sent = b"", 0.0, 0
        self._refused = False

    def goes_on(self, data: bytes) -> bool:
        if self._awaited:
            self._heard = self._heard[-16:] + data
            refusal = self._awaited.refusal
            if refusal and refusal in self._heard and not self._refused:
                command, self._refused = self._awaited.data.decode(errors="replace").strip(), True
                self._warn(
                    f"it refused the start-up command {command}, and keeps its own setting for "
                    "that: look the command up in its manual"
                )
            answered = self._awaited.reply is not None and self._awaited.reply in self._heard
            if not answered and time.monotonic() < self._deadline_s:
                return True
            if not (answered or self._refused) and self._awaited.reply is not None:
                self._warn(
                    "it did not answer a start-up command, and may keep its own settings: "
                    "check baud and the wire that sends to it"
                )
        self._awaited = next(self._commands, None)
        if self._awaited:
            self._link.send(self._awaited.data)
            self._heard, self._deadline_s = b"", time.monotonic() + self._awaited.wait_s
            self.sent, self._refused = self.sent + 1, False
        return self._awaited is not None
