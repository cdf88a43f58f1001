"""The runs of a boat with a SonTek ADCP, as one log."""

import numpy as np

from auv_nav.core.samples import Array, finite
from auv_nav.errors import InputError
from auv_nav.logs.formats import local_time
from auv_nav.logs.formats.base import Request
from auv_nav.logs.formats.recording import Recording
from auv_nav.logs.formats.sontek import is_matlab
from auv_nav.logs.formats.sontek.matlab import Export
from auv_nav.logs.formats.sontek.run import Run
from auv_nav.logs.formats.sontek.summary import read_summary
from auv_nav.logs.log import Log
from auv_nav.vehicle.schema import Water


def read_exports(request: Request) -> Log:
    recording = Recording()
    sources = _runs(request, recording.notes)
    runs = [run for _, run in sources]
    shown_s = next((run.ahead_s for run in runs if run.ahead_s is not None), None)
    zone = request.vehicle.origin.time_zone
    if runs and not zone and shown_s is None:
        zone = _guessed_zone(runs, recording)
    for source, run in sources:
        if zone:
            time_s = local_time.in_utc_s(run.time_s, local_time.zone_named(zone))
        else:
            time_s = run.time_s - ((shown_s or 0.0) if run.ahead_s is None else run.ahead_s)
        _add(recording, source, time_s, run)
    if runs:
        _imply(recording, runs)
    return recording.log(request)


def _runs(request: Request, notes: list[str]) -> list[tuple[str, Run]]:
    """With their files' names. Where a run was exported both ways, its MATLAB file serves."""
    runs, problems, exported = [], [], set()
    for done, file in enumerate(sorted(request.files, key=lambda file: not is_matlab(file))):
        name = file.name.lower().removesuffix(".gz").rpartition(".")[0]
        try:
            if is_matlab(file):
                runs.append((file.name, Export(file, notes).run()))
                exported.add(name)
            elif name not in exported:
                stated_deg = request.vehicle.compass.declination_deg
                runs += [(file.name, run) for run in read_summary(file, stated_deg, notes)]
        except InputError as error:
            problems.append(str(error))
        request.progress((done + 1) / len(request.files))
    if problems and not runs:
        raise InputError("\n".join(problems))
    notes += [f"{problem}; it is left out" for problem in problems]
    return runs


def _guessed_zone(runs: list[Run], recording: Recording) -> str:
    """The program sets the instrument's clock from the surveyor's computer."""
    places = np.concatenate([np.column_stack([run.lat_rad, run.lon_rad]) for run in runs])
    places = places[finite(places)]
    zone = local_time.zone_near(*np.median(places, axis=0)) if len(places) else None
    guess = f"{zone}, the zone of the nearest city" if zone else "UTC"
    recording.remark(
        f"its local times are taken as {guess}, which only affects the track's times; "
        f"{local_time.SETTING} sets another"
    )
    return zone or "UTC"


def _add(recording: Recording, source: str, time_s: Array, run: Run) -> None:
    def add(section: str, rows: Array, *names: str) -> None:
        fields = {name: getattr(run, name)[rows] for name in names}
        recording.add(section, source, time_s[rows], **fields)

    compass = "attitude" if run.is_magnetic else "attitude_2"
    add(compass, finite(run.heading_rad), "roll_rad", "pitch_rad", "heading_rad")
    add("fix", finite(run.lat_rad + run.lon_rad), "lat_rad", "lon_rad", "kind", "hdop")
    if finite(run.ground_frd_m_s).any() or finite(run.water_frd_m_s).any():
        add("dvl", np.ones(len(time_s), bool), "ground_frd_m_s", "water_frd_m_s", "altitude_m")
    recording.add("depth", source, time_s, depth_m=0.0)  # the file's depths are the water's


def _imply(recording: Recording, runs: list[Run]) -> None:
    recording.imply("dvl", rescale=False)  # it measures the temperature itself
    recording.imply("attitude_2", north="geographic")  # a GPS compass
    if not recording.has("fix") and runs[0].declination_deg:
        recording.imply("compass", declination_deg=round(runs[0].declination_deg, 2))
    sizes_m_s = np.concatenate([run.current_m_s for run in runs])
    if finite(sizes_m_s).any():  # a river may run faster than the sea
        size_m_s = np.nanpercentile(sizes_m_s, 75)
        if size_m_s > Water.current_sigma_m_s:
            recording.imply("water", current_sigma_m_s=round(size_m_s, 2))
