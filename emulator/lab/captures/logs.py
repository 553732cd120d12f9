"""Serial-monitor logs of the INA219 and INA226 example sketches."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from emulator.errors import InputError
from emulator.inputs.table import LIMIT_BYTES
from emulator.inputs.table_source import open_table_text, report_position
from emulator.lab.captures.capture import Capture, ImportOptions
from emulator.lab.captures.time_base import RisingTimes
from emulator.lab.instruments.ina import INSTRUMENT, NO_SHUNT_VOLTS, to_samples
from emulator.lab.instruments.ina_checks import Checks, Record
from emulator.lab.instruments.ina_wire import LABELLED, MONITOR_PREFIX, TABBED_HEADER, SketchParser
from emulator.lab.instruments.samples import MeterInfo, Samples, even_times_s

_BLOCK_CHARS = 1 << 18
_STALE_READINGS = 20


def _head(path: Path) -> str:
    with open_table_text(path, LIMIT_BYTES) as stream:
        return stream.read(1 << 14)


def is_sketch_log(path: Path) -> bool:
    head = _head(path)
    lines = MONITOR_PREFIX.sub("", head).splitlines()
    currents = [match for line in lines if (match := LABELLED.fullmatch(line.strip()))]
    if sum(match[1].lower() == "current" for match in currents) > 1:
        return True
    # Saved again by a spreadsheet, with decimal commas or quotes, this form is an ordinary table.
    if any(TABBED_HEADER.fullmatch(line.strip()) for line in lines) and SketchParser().feed(head):
        return True
    if len(MONITOR_PREFIX.findall(head)) > len(lines) / 2:
        raise InputError(
            f"{path}: this is a serial-monitor log, but its numbers have no labels. If its lines are "
            "millis,volts,mA, give --sketch. If not, save it without time stamps and name the columns."
        )
    return False


def _records(path: Path, parser: SketchParser) -> Iterator[list[Record]]:
    with open_table_text(path, LIMIT_BYTES) as stream:
        while text := stream.read(_BLOCK_CHARS):
            report_position(path, stream.buffer)
            yield parser.feed(text)
    yield parser.finish()


def read_sketch_log(path: Path, options: ImportOptions) -> Capture:
    def chunks() -> Iterator[Samples]:
        parser = SketchParser(Checks(options.shunt_ohm, options.volts), stale_readings=_STALE_READINGS)
        times, count = RisingTimes(), 0

        def error(row: int, problem: str) -> InputError:
            return InputError(f"{path}, reading {count + row + 1}: {problem}")

        for records in filter(None, _records(path, parser)):
            if parser.checks.lacks_shunt_volts:
                raise InputError(f"{path}: {NO_SHUNT_VOLTS}")
            if stale := max((at for at, record in enumerate(records) if record.after_reset), default=0):
                capture.warn("The first readings are from before the Arduino was reset, and are left out.")
                records = records[stale:]
            if options.rate_hz:
                time_s = even_times_s(count, len(records), options.rate_hz)
            elif parser.clock_reset_after:
                raise InputError(
                    f"{path}, after reading {parser.clock_reset_after:,}: the sketch's clock started again, "
                    "so its board was reset. Split the log there."
                )
            elif records[0].time_s is None:
                raise InputError(
                    f"{path}: the log holds no times. Give the sketch's pace with --rate, such as 0.5Hz for "
                    "a reading every 2 s; or log again with the serial monitor's time stamps on."
                )
            else:
                time_s = times.checked(np.array([record.time_s for record in records], np.float64), error)
            count += len(records)
            yield to_samples(records, time_s)
        if not count:
            raise InputError(
                f"{path}: no line is a reading as the sketches print it. If a spreadsheet saved the file, "
                "read it as a table: leave --sketch out, and name the columns with --current-column."
            )
        if parser.damaged_at_start:
            capture.warn(f"Damaged lines before the first reading, left out: {parser.damaged_at_start:,}.")
        if parser.fault:
            capture.warn(f"In the log, {parser.fault}")
        for warning in parser.warnings():
            capture.warn(warning)
        capture.info.settings.update(parser.checks.findings())

    info = MeterInfo(INSTRUMENT, options.rate_hz, simulated="SIMULATED" in _head(path))
    capture = Capture(path, "serial-monitor log", info, chunks)
    return capture
