"""A VISA resource, through pyvisa. Only the resource that is named is opened; nothing is searched for."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from emulator.errors import InputError, RunError
from emulator.lab.instruments.line import POLL_S, QUIET_S, ByteCable

_INSTALL = "pip install 'relayjoule[visa]'"
_PARITIES = {"N": 0, "O": 1, "E": 2}  # VI_ASRL_PAR_NONE, _ODD, _EVEN
_TIMED_OUT = -1073807339  # VI_ERROR_TMO


def is_resource(port: str) -> bool:
    return "::" in port and "://" not in port


class VisaCable(ByteCable):
    def __init__(self, port: str, baud: int, timeout_s: float, frame: str) -> None:
        super().__init__(port, timeout_s)
        self.is_serial = port.upper().startswith("ASRL")
        self._is_socket = port.upper().endswith("::SOCKET")
        try:
            import pyvisa

            manager = pyvisa.ResourceManager()
        except (ImportError, ValueError, OSError):  # The last two: pyvisa found no library to work through.
            raise InputError(f"{port}: a VISA resource needs pyvisa and pyvisa-py. Run: {_INSTALL}") from None
        settings: dict[str, Any] = {"read_termination": "\n", "timeout": 1000 * timeout_s}
        if self.is_serial:
            settings |= {"baud_rate": baud, "data_bits": int(frame[0]), "parity": _PARITIES[frame[1]]}
            settings["stop_bits"] = 10 * int(frame[2])
        try:
            self._resource: Any = manager.open_resource(
                port, open_timeout=round(1000 * timeout_s), **settings
            )
        except Exception as error:  # Each back end has errors of its own, some of them bare Exceptions.
            raise InputError(
                f"{port}: cannot open this VISA resource ({' '.join(str(error).split())}). Check its name, "
                "as in TCPIP::HOST::5025::SOCKET, and the cable. `pyvisa-info` lists the drivers."
            ) from error

    @contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            yield
        except ConnectionRefusedError as error:  # pyvisa-py learns of it only on the first write.
            raise RunError(f"{self.port}: the connection was refused. Check the address and port.") from error
        except Exception as error:
            if getattr(error, "error_code", None) != _TIMED_OUT:
                raise self._gone() from error

    def write(self, data: bytes) -> None:
        with self._talking():  # A time-out shows when the answer fails to come.
            self._resource.write_raw(data)

    def _receive(self) -> bytes:
        with self._talking():
            if not self.is_serial:
                # To give up early would abort the transfer on USB and GPIB, so this waits for the answer.
                return bytes(self._resource.read_raw())
            if waiting := self._resource.bytes_in_buffer:  # The front panel may end replies without a LF.
                return bytes(self._resource.read_bytes(waiting))
            time.sleep(POLL_S)
        return b""

    def drain(self) -> None:
        if self.is_serial:
            super().drain()
        elif (
            self._is_socket
        ):  # A socket has no device clear, and pyvisa-py's never ends if the peer has left.
            self._resource.timeout = 1000 * QUIET_S
            try:
                super().drain()
            finally:
                self._resource.timeout = 1000 * self.timeout_s
        else:
            self._unread = b""
            with suppress(Exception):  # Not every back end has it.
                self._resource.clear()

    def close(self) -> None:
        with suppress(Exception):  # The manager stays open: the caller's own resources share it.
            self._resource.close()
