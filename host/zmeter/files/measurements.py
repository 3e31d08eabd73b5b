"""Writing measurements: as a saved result, which keeps their inputs and raw readings, or as CSV."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from zmeter.calibration import Calibration, Measurement
from zmeter.errors import FileError, InputError, Notice
from zmeter.files.atomic import write_text
from zmeter.files.document import write_document
from zmeter.files.reading_records import reading_record, setup_record
from zmeter.files.results import save_result
from zmeter.files.text import FilePath
from zmeter.report.sheet import csv_text
from zmeter.uncertainty.result import Point, Result

# An open has no impedance, so it is no result. It is saved as raw readings, to be used as a standard.
RAW_KIND = "readings"
RAW_VERSION = 1

CSV_HEADER = ("frequency_hz", "r_ohm", "x_ohm", "u_r_ohm", "u_x_ohm", "correlation", "dof")


def save_measurements(path: FilePath, measurements: Sequence[Measurement], title: str = "") -> None:
    """As JSON or CSV, by the end of the name."""
    suffix = Path(path).suffix.casefold()
    if suffix not in (".json", ".csv"):
        raise FileError(path, "was not written: its format is not clear. End the name in .json or .csv.")
    if not measurements:
        raise InputError("There are no measurements to save.")
    if suffix == ".csv":
        write_text(path, measurements_csv(measurements))
    elif not all(each.is_open for each in measurements):
        save_result(path, result_of(measurements, title))
    elif any(each.calibration for each in measurements):
        raise FileError(path, "was not written: the part reads as an open, so there is no impedance to save.")
    else:
        write_document(path, RAW_KIND, RAW_VERSION, _raw(measurements))


def result_of(measurements: Sequence[Measurement], title: str = "") -> Result:
    """Of measurements that share one calibration, or have none. Opens remain as warnings and raw readings."""
    first = measurements[0]
    if len({each.calibration and each.calibration.id for each in measurements}) > 1:
        raise InputError("These measurements have different calibrations. Save them apart.")
    points = [Point(m.quantity, m.frequency, m.warnings) for m in measurements if not m.is_open]
    notices: list[Notice] = [notice for m in measurements if m.is_open for notice in m.warnings]
    notices += [caveat for m in measurements for caveat in m.caveats]
    return Result(
        points,
        tuple(dict.fromkeys(notices)),
        title,
        _standards(measurements),
        calibration_record(first.calibration) if first.calibration else None,
        {"raw": _raw(measurements)},
    )


def calibration_record(calibration: Calibration) -> dict[str, Any]:
    """How a result names the calibration it carries."""
    return {
        "name": calibration.name,
        "id": calibration.id,
        "date": calibration.date.isoformat(),
        "meter": calibration.meter or None,
    }


def measurements_csv(measurements: Sequence[Measurement]) -> str:
    """Unrounded. An open's row has no figures, and its warning."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    ranged = any(each.reading.range for each in measurements)
    writer.writerow([*CSV_HEADER, *["range"] * ranged, "calibration", "warnings"])
    for each in measurements:
        z, spread = each.quantity.value, each.quantity.spread
        figures = [""] * 6 if each.is_open else [z.real, z.imag, *spread.u, spread.correlation, spread.dof]
        texts = [
            *[each.reading.range] * ranged,
            each.calibration.name if each.calibration else "none",
            " ".join(dict.fromkeys(warning.code for warning in each.warnings)),
        ]
        writer.writerow([each.frequency, *figures, *map(csv_text, texts)])
    return out.getvalue()


def _raw(measurements: Sequence[Measurement]) -> dict[str, Any]:
    setups = {each.reading.range: each.setup for each in measurements if each.setup}
    return {
        "setups": [{"range": name, **setup_record(setup)} for name, setup in setups.items()],
        "readings": [reading_record(each.reading) for each in measurements],
    }


def _standards(measurements: Sequence[Measurement]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for each in {each.reading.range: each for each in measurements}.values():
        standards = {"reference": each.setup.reference} if each.setup and each.setup.reference else {}
        if each.calibration:
            calibrated = each.calibration.range_for(each.reading, each.setup)
            standards |= {role: measured.standard for role, measured in calibrated.standards.items()}
        suffix = f", range {each.reading.range}" if each.reading.range else ""
        found |= {role + suffix: standard.to_data() for role, standard in standards.items()}
    return found
