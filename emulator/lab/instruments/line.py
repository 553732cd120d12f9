"""Connections on which nothing waits for ever, and whose errors speak to the user."""

import errno
import os
import re
import time
from abc import ABC, abstractmethod
from contextlib import suppress

import serial

from emulator.errors import InputError, RunError

POLL_S = 0.005
_READ_BYTES = 1 << 16
QUIET_S = 0.05
_PSEUDO_TERMINAL = re.compile(r"/dev/(pts/|ttys)\d+")


def open_port(port: str, baud: int, read_s: float, write_s: float, frame: str = "8N1") -> serial.Serial:
    """Open a device or a pyserial URL, with these time-outs.

    The port is locked. Bytes meant for a board could set the voltage of a meter on the same port.
    """
    if _PSEUDO_TERMINAL.fullmatch(os.path.realpath(port)):
        baud = 38400  # It has no speed, and on macOS refuses any rate that is not a standard one.
    try:
        return serial.serial_for_url(
            port,
            baudrate=baud,
            bytesize=int(frame[0]),
            parity=frame[1],
            stopbits=int(frame[2]),
            timeout=read_s,
            # pyserial refuses this for RFC 2217, whose socket has a time-out of its own.
            write_timeout=None if port.lower().startswith("rfc2217:") else write_s,
            exclusive=True,
        )
    except Exception as error:  # pyserial lets through whatever a URL handler or termios raises.
        number = getattr(error, "errno", None)
        if number == errno.EWOULDBLOCK:
            raise InputError(
                f"{port}: this port is in use. Close the program that has it open; a meter and a board "
                "each need their own port."
            ) from error
        raise InputError(
            f"{port}: cannot open this port ({os.strerror(number) if number else error}). Check the cable, "
            "close other programs that use it, and on Linux join the dialout group. "
            "`relayjoule capture ports` lists the ports."
        ) from error


class Cable(ABC):
    """A way to a meter."""

    def __init__(self, port: str, timeout_s: float) -> None:
        self.port = port
        self.timeout_s = timeout_s

    @abstractmethod
    def close(self) -> None: ...

    def _gone(self) -> RunError:
        return RunError(f"{self.port}: the connection to the meter was lost. Check its cable.")


class ByteCable(Cable):
    is_serial = True
    ignored = b""
    """Bytes that are dropped as they come."""
    _unread = b""

    @abstractmethod
    def write(self, data: bytes) -> None: ...

    @abstractmethod
    def _receive(self) -> bytes: ...

    def read(self) -> bytes:
        """What has come, after a short wait."""
        data, self._unread = self._unread, b""
        return data or self._receive().translate(None, self.ignored)

    def expect(self, pattern: bytes, silence: str) -> re.Match[bytes]:
        """Read to the end of the first match of `pattern`. `silence` says what it means if none comes."""
        deadline_s = time.monotonic() + self.timeout_s
        data = b""
        while not (match := re.search(pattern, data := data[-_READ_BYTES:] + self.read())):
            if time.monotonic() > deadline_s:
                raise RunError(f"{self.port}: no valid answer in {self.timeout_s:g} s. {silence}")
        self._unread = data[match.end() :]
        return match

    def drain(self) -> None:
        """Discard input until it pauses. Flushing would miss what is still on its way."""
        heard_s = start_s = time.monotonic()
        while (now_s := time.monotonic()) - heard_s < QUIET_S and now_s - start_s < self.timeout_s:
            if self.read():
                heard_s = time.monotonic()


class Line(ByteCable):
    """A serial port."""

    def __init__(self, port: str, baud: int, timeout_s: float, frame: str = "8N1") -> None:
        super().__init__(port, timeout_s)
        self._serial = open_port(port, baud, POLL_S, timeout_s, frame)
        if hasattr(self._serial, "set_buffer_size"):  # Windows gives 4 kB, which is 10 ms of a PPK2.
            self._serial.set_buffer_size(rx_size=1 << 22)

    def write(self, data: bytes) -> None:
        try:
            self._serial.write(data)
        except OSError as error:
            raise self._gone() from error

    def _receive(self) -> bytes:
        try:
            return self._serial.read(_READ_BYTES)
        except OSError as error:
            raise self._gone() from error

    def close(self) -> None:
        with suppress(OSError):
            self._serial.close()
