"""One leg's messages: those of the vehicle itself, by the entity that sent them.

An entity is one of DUNE's tasks or devices. Its number may change when DUNE restarts, so it is
known by its label.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from auv_nav.errors import listed
from auv_nav.logs.formats.binary import head_of, text_of
from auv_nav.logs.formats.lsf.definitions import Definitions
from auv_nav.logs.formats.lsf.packets import Packets
from auv_nav.logs.formats.messages import Messages
from auv_nav.logs.log import Progress

_OWN = (
    "Acceleration", "AngularVelocity", "Depth", "DepthOffset", "Distance", "EntityInfo",
    "EntityList", "EstimatedState", "EulerAngles", "GpsFix", "GroundVelocity", "LblRange",
    "LblRangeAcceptance", "MagneticField", "Rpm", "Salinity", "SimulatedState", "SoundSpeed",
    "Temperature", "WaterVelocity",
)  # fmt: skip
_OF_ANYONE = ("Announce", "LblConfig", "UsblFix", "UsblFixExtended")
_TELLING = ("EulerAngles", "EstimatedState", "GroundVelocity", "Depth", "GpsFix")  # whose it is
_CONFIGURATION_BYTES = 4 << 20
_NAVIGATION = "Navigation.AUV.Navigation"


class Leg:
    def __init__(
        self, file: Path, name: str, definitions: Definitions, notes: list[str], progress: Progress
    ) -> None:
        problems: list[str] = []
        self.name = name
        self.packets = Packets(file, definitions, (*_OWN, *_OF_ANYONE), problems, progress)
        notes += [problem.replace(file.name, name, 1) for problem in problems]
        systems = np.concatenate([self.packets[kind]["system"] for kind in _TELLING]).astype(int)
        counts = np.bincount(systems, minlength=1)
        self.system = int(counts.argmax())
        if others := [str(s) for s in np.flatnonzero(counts) if s != self.system]:
            notes.append(
                f"{name}: it holds several vehicles; system {self.system} was read, "
                f"and not {listed(others, 5, 'or')}"
            )
        self._labels = self._read_labels()
        self._configuration = _read_configuration(file.with_name("Config.ini"))
        self._estimators = set(self.by_entity("EstimatedState"))

    def own(self, kind: str) -> Messages:
        return self.packets[kind].where(self.packets[kind]["system"] == self.system)

    def by_entity(self, kind: str) -> dict[str, Messages]:
        """The busiest first."""
        found = self.own(kind).split("entity")
        labels = [self._labels.get(entity, "") for entity in found]
        return {
            label if label and labels.count(label) == 1 else f"entity {entity}": messages
            for label, (entity, messages) in zip(labels, found.items(), strict=True)
        }

    def measured(self, kind: str) -> dict[str, Messages]:
        """Less what the navigation filter sends, which is its estimate or an old reading."""
        return {k: v for k, v in self.by_entity(kind).items() if k not in self._estimators}

    def setting(self, name: str, section: str = _NAVIGATION) -> str:
        return self._configuration.get((section, name), "")

    def number(self, name: str) -> float:
        try:
            return float(self.setting(name))
        except ValueError:
            return np.nan

    def vehicle_name(self) -> str:
        announced = self.packets.decoded(self.own("Announce").where(slice(1)))
        return (
            text_in(announced[0], "sys_name") if announced else self.setting("Vehicle", "General")
        )

    def _read_labels(self) -> dict[int, str]:
        labels: dict[int, str] = {}
        for each in self.packets.decoded(self.own("EntityList")):
            pairs = re.findall(r"(?:^|;)([^=;]+)=(\d{1,3})", text_in(each, "list"))
            labels |= {int(entity): label for label, entity in pairs}
        for each in self.packets.decoded(self.own("EntityInfo")):
            labels[int(number_in(each, "id", -1))] = text_in(each, "label")
        return {entity: label[:60] for entity, label in labels.items()}


def text_in(message: dict[str, Any], name: str) -> str:
    return text_of(value) if isinstance(value := message.get(name), bytes) else ""


def number_in(message: dict[str, Any], name: str, default: float = np.nan) -> float:
    value = message.get(name)
    return value if isinstance(value, int | float) and np.isfinite(value) else default


def messages_in(message: dict[str, Any], name: str) -> list[dict[str, Any]]:
    return value if isinstance(value := message.get(name), list) else []


def _read_configuration(file: Path) -> dict[tuple[str, str], str]:
    """DUNE writes the settings in force beside each log, one to a line."""
    settings, section = {}, ""
    for line in head_of(file, _CONFIGURATION_BYTES).decode(errors="replace").splitlines():
        name, equals, value = (part.strip() for part in line.partition("="))
        if equals:
            settings[section, name] = value
        elif name.startswith("["):
            section = name.strip("[]")
    return settings
