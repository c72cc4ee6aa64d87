"""A calibration as a network's folder."""

import json
from pathlib import Path

from fairride_gym._util.storage import write_text
from fairride_gym.io.calibration.scoring import Calibration
from fairride_gym.io.folders import write_network, write_table

FORMAT_VERSION = 1


def write_calibration(calibration: Calibration, folder: Path) -> None:
    write_network(calibration.network, calibration.edge_seconds, folder)
    write_table(folder / "traffic.csv", [("hour", "factor"), *enumerate(calibration.factors)])
    record = {
        "format_version": FORMAT_VERSION,
        "network": calibration.network.name,
        "hour": calibration.hour,
        "fitted_trips": calibration.n_fitted,
        "coverage": calibration.coverage,
        "held_out": calibration.held_out,
        "median_errors": {days: score._asdict() for days, score in calibration.scores.items()},
        "notes": calibration.findings.notes,
        "warnings": calibration.findings.warnings,
    }
    write_text(folder / "calibration.json", json.dumps(record, indent=1, ensure_ascii=False) + "\n")
