"""Open a capture file of any kind, going by its content."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path

from emulator.errors import InputError
from emulator.inputs.table_source import is_standard_input, is_workbook, open_source
from emulator.inputs.text import open_bytes
from emulator.lab.captures import joulescope, store
from emulator.lab.captures.capture import Capture, ImportOptions
from emulator.lab.captures.logs import is_sketch_log, read_sketch_log
from emulator.lab.captures.nordic import read_ppk2
from emulator.lab.captures.tables import read_table
from emulator.lab.captures.window import cut_to_window
from emulator.lab.instruments.samples import Samples

_EXPORT_FIRST = {".ppk": "Nordic's app", ".otii": "Otii", ".otii3": "Otii", ".pt5": "Monsoon's PowerTool"}
_EXPORT_FIRST |= {".pt4": "Monsoon's PowerTool", ".dlog": "the instrument", ".wfm": "the oscilloscope"}
_ZIP, _GZIP = b"PK\x03\x04", b"\x1f\x8b"
_FOR_ANY_FILE = ("volts", "floor_a", "start", "end", "date_order")
_FLAGS = {"rate_hz": "rate", "shunt_ohm": "shunt", "probe_v_per_a": "probe"}


def open_capture(path: str | Path, options: ImportOptions | None = None) -> Capture:
    """`-` is standard input."""
    options = options or ImportOptions()
    capture = _read(Path(path), options)
    if options.volts is not None:
        _state_volts(capture, options.volts)
    if options.start or options.end:
        cut_to_window(capture, options.table)
    capture.stated_floor_a = options.floor_a
    return capture


def _read(path: Path, options: ImportOptions) -> Capture:
    start, is_stored = _start(path)
    if program := _EXPORT_FIRST.get(path.suffix.lower()):
        raise InputError(f"{path}: {path.suffix} files cannot be read. Export it from {program} as CSV.")
    is_sheet = start.startswith(_ZIP) and is_workbook(path)
    if is_sheet or not start.startswith((store.MAGIC, _ZIP, *joulescope.MAGICS)):
        is_table = is_sheet or options.current_column is not None or options.pattern is not None
        if not options.sketch and (is_table or not is_sketch_log(path)):
            return read_table(path, options)
        _refuse_options(path, options, "rate_hz", "sketch", "shunt_ohm")
        return read_sketch_log(path, options)
    if not is_stored:
        raise InputError(f"{path}: only tables and logs can be piped or gzipped. Give the file itself.")
    if start.startswith(joulescope.MAGICS):
        _refuse_options(path, options, "current_column")
        return joulescope.read_jls(path, options.current_column)
    _refuse_options(path, options)
    return store.read_rjcap(path) if start.startswith(store.MAGIC) else read_ppk2(path)


def _start(path: Path) -> tuple[bytes, bool]:
    """The first bytes, and whether a file holds them as they are. Only tables have a limit on size."""
    if not is_standard_input(path):
        with open_bytes(path) as stream:
            if not (start := stream.read(16)).startswith(_GZIP):
                return start, True
    with open_source(path) as stream:
        return stream.read(16), False


def _refuse_options(path: Path, options: ImportOptions, *allowed: str) -> None:
    for name, value in vars(options).items():
        if value and name not in (*_FOR_ANY_FILE, *allowed):
            flag = _FLAGS.get(name, name.replace("_", "-"))
            raise InputError(f"{path}: --{flag} does not apply to this kind of file. Leave it out.")


def _state_volts(capture: Capture, volts: float) -> None:
    if capture.info.volts not in (None, volts):
        capture.warn(f"Recorded at {capture.info.volts:g} V, but the energy is given for {volts:g} V.")
    capture.info = dataclasses.replace(capture.info, volts=volts)
    read = capture.chunks

    def chunks() -> Iterator[Samples]:
        return (dataclasses.replace(samples, voltage_v=None) for samples in read())

    capture.chunks = chunks
