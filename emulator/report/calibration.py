"""A calibration as Python shows it, from the tables of `measure`."""

from emulator.lab.measuring.calibration import Calibration
from emulator.lab.measuring.calibration.writing import ACCURACY_NOTE
from emulator.report.measure.table import calibration_lines, floors_table, terms_table
from emulator.report.summary import Summary, Table


def calibration_answer(calibration: Calibration) -> str:
    how = "simulated on a virtual bench, not measured" if calibration.simulated else "measured"
    return f"The energy terms of {calibration.record.board.name} at {calibration.volts:g} V, {how}."


def calibration_summary(calibration: Calibration) -> Summary:
    tables = [Table(*terms_table(calibration)), Table(*floors_table(calibration))]
    return Summary(calibration_answer(calibration), calibration_lines(calibration), tables, [ACCURACY_NOTE])
