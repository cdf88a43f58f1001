"""From the legs of a mission to one log."""

from functools import cache
from pathlib import Path

import numpy as np

from auv_nav.errors import InputError
from auv_nav.logs.formats.base import Request
from auv_nav.logs.formats.lsf import motion, positions
from auv_nav.logs.formats.lsf.definitions import Definitions, definitions_file
from auv_nav.logs.formats.lsf.leg import Leg
from auv_nav.logs.formats.lsf.sections import Sections
from auv_nav.logs.formats.onboard import imply_site
from auv_nav.logs.formats.recording import Recording
from auv_nav.logs.log import Log


def read_legs(request: Request) -> Log:
    recording, definitions = Recording(), cache(Definitions)
    sections, systems = Sections(recording), dict[int, str]()
    for file, progress in request.each_file():
        name = _name(file, request.path)
        with np.errstate(all="ignore"):  # a driver may send any number
            try:
                own = definitions(definitions_file(file, request.files))
                leg = Leg(file, name, own, recording.notes, progress)
            except InputError as error:
                if file == request.files[-1] and not systems:
                    raise
                recording.notes.append(f"{name} was left out: {error}")
                continue
            _add(leg, recording, sections)
        if leg.system:
            systems.setdefault(leg.system, name)
        if len(systems) > 1:
            raise InputError(
                f"{request.path}: {' and '.join(systems.values())} are of different vehicles; "
                "name the folder of one"
            )
    for text in sections.in_words():
        recording.remark(text)
    imply_site(recording)
    return recording.log(request)


def _name(file: Path, path: Path) -> str:
    return file.relative_to(path).as_posix() if path.is_dir() else file.name


def _add(leg: Leg, recording: Recording, sections: Sections) -> None:
    motion.add_attitude(leg, recording, sections)
    motion.add_dvls(leg, recording, sections)
    motion.add_propeller(leg, recording)
    motion.add_depths(leg, recording, sections)
    motion.add_ctds(leg, recording, sections)
    positions.add_satellite_fixes(leg, recording, sections)
    positions.add_acoustic_fixes(leg, recording, sections)
    positions.add_ranges(leg, recording, sections)
    positions.add_estimate(leg, recording)
