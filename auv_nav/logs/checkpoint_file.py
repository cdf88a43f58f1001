"""The checkpoint as a JSON file."""

import hashlib
import json
from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any

import numpy as np

from auv_nav.errors import InputError
from auv_nav.estimators.checkpoint import Calibration, Checkpoint, Finding, NavigationState
from auv_nav.storage.output import staged_file
from auv_nav.storage.text import read_text
from auv_nav.vehicle.checks import check_version

FORMAT_VERSION = 2  # version 1 has no findings


def write_checkpoint(saved: Checkpoint, path: Path) -> None:
    """Whole or not at all, also across a power loss; and over nothing but a checkpoint."""
    content = asdict(saved)
    text = json.dumps(
        {"format_version": FORMAT_VERSION, "sha256": _digest(content), **content}, indent=1
    )
    with staged_file(path.resolve(), may_go=is_checkpoint) as made:
        made.write_text(text + "\n", "utf-8")


def is_checkpoint(path: Path) -> bool:
    """And as it was written, by its checksum."""
    try:
        read_checkpoint(path)
    except InputError:
        return False
    return True


def read_checkpoint(path: Path) -> Checkpoint:
    text = read_text(path)
    try:
        content = json.loads(text)
        check_version(content.pop("format_version", 1), FORMAT_VERSION)
        if content.pop("sha256") != _digest(content):
            raise InputError(
                "it is damaged or was edited: its checksum does not match, so its values cannot be "
                "trusted. Go without it, or let a replay write it again"
            )
        calibrations = [Calibration(**fields) for fields in content["calibrations"]]
        whereabouts = NavigationState(**content["whereabouts"]) if content["whereabouts"] else None
        findings = [Finding(**fields) for fields in content.get("findings", [])]
        saved = Checkpoint(
            content["time_s"], calibrations, content["covariance"], whereabouts, findings
        )
        values = [value for calibration in calibrations for value in calibration.values]
        covariance = np.reshape(saved.covariance, (len(values), len(values)))
        known = [v for v in astuple(whereabouts) if v is not None] if whereabouts else []
        known += [(finding.value, finding.sigma) for finding in findings]
        numbers = np.concatenate([values, *map(np.ravel, (covariance, *known))])
        if not np.isfinite(numbers).all() or (np.diag(covariance) < 0).any():
            raise InputError("it holds impossible values")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise InputError(
            f"{path}: it is damaged, or is no checkpoint. A replay with the estimator fusion "
            "writes one, as learnt.json"
        ) from None
    return saved


def _digest(content: dict[str, Any]) -> str:
    """Of the values, so that line ends and indentation do not matter."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
