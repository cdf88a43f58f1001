"""Running `auv-nav`, and reading what it wrote without the package's help."""

import json

import numpy as np
import pandas as pd
import pymap3d
from click.testing import CliRunner

from auv_nav.cli.main import main


def auv_nav(*arguments, status=0):
    """A traceback is raised, not caught."""
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def replayed(log, folder, *options):
    """The track and the summary."""
    auv_nav("replay", log, "-o", folder, "--no-report", *options)
    return pd.read_csv(folder / "track.csv"), json.loads((folder / "summary.json").read_text())


def distances_m(track, reference):
    """From each row of the reference that the track spans."""
    reference = reference[reference.time_s.between(track.time_s.iloc[0], track.time_s.iloc[-1])]
    lat_deg = np.interp(reference.time_s, track.time_s, track.lat_deg)
    lon_deg = np.interp(reference.time_s, track.time_s, np.unwrap(track.lon_deg, period=360))
    place_deg = reference.lat_deg.to_numpy(), reference.lon_deg.to_numpy()
    return np.hypot(*pymap3d.geodetic2ned(lat_deg, lon_deg, 0, *place_deg, 0)[:2])
