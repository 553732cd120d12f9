"""Put a virtual device on a port that pyserial can open: a pseudo-terminal, or else a loopback socket."""

import os
import select
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Protocol

_IDLE_S = 0.002
_READ_BYTES = 4096


class Unplugged(Exception):
    """Raised by a device to pull its cable."""


class Device(Protocol):
    """Both methods are called from one thread, and must not block."""

    def receive(self, data: bytes) -> None:
        """Take bytes from the host, cut at any place."""

    def transmit(self) -> bytes:
        """The next bytes for the host, if any. Not called until the port has taken the last ones."""


class _Terminal:
    def __init__(self) -> None:
        import tty

        # Holding the host's end open as well lets a host close the port and open it again.
        self._ours, self._hosts = os.openpty()
        tty.setraw(self._hosts)
        os.set_blocking(self._ours, False)
        self.name = os.ttyname(self._hosts)

    def exchange(self, outgoing: bytes) -> tuple[bytes, int]:
        """Wait briefly; return the bytes that came, and how many of `outgoing` went."""
        readable, writable, _ = select.select([self._ours], [self._ours] if outgoing else [], [], _IDLE_S)
        incoming, sent = b"", 0
        try:
            incoming = os.read(self._ours, _READ_BYTES) if readable else b""
            sent = os.write(self._ours, outgoing) if writable else 0
        except BlockingIOError:
            pass
        return incoming, sent

    def close(self) -> None:
        os.close(self._ours)
        os.close(self._hosts)


class _Loopback:
    def __init__(self) -> None:
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._host: socket.socket | None = None
        self.name = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    def exchange(self, outgoing: bytes) -> tuple[bytes, int]:
        if self._host is None:
            if select.select([self._listener], [], [], _IDLE_S)[0]:
                self._host = self._listener.accept()[0]
                self._host.setblocking(False)
                self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                # A large buffer would let the device's clock run far ahead of the host.
                self._host.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 16384)
            return b"", 0
        readable, writable, _ = select.select([self._host], [self._host] if outgoing else [], [], _IDLE_S)
        try:
            if not readable:
                return b"", self._host.send(outgoing) if writable else 0
            if incoming := self._host.recv(_READ_BYTES):
                return incoming, 0
        except BlockingIOError:
            return b"", 0
        except ConnectionError:
            pass
        self._host.close()
        self._host = None
        return b"", 0

    def close(self) -> None:
        self._listener.close()
        if self._host:
            self._host.close()


@contextmanager
def serve(device: Device, *, loopback: bool = sys.platform == "win32") -> Iterator[str]:
    """Run `device` in a thread, and yield the name of its port for `serial.serial_for_url`.

    A host that reads slowly holds the device back, so no byte is lost to a busy machine.
    An exception in the device closes the port, and is raised again when the block ends.
    A device that has no serial port attaches itself, and yields what names it instead.
    """
    if attached := getattr(device, "attached", None):
        with attached() as name:
            yield name
        return
    wire = _Loopback() if loopback else _Terminal()
    stop = threading.Event()
    failures: list[Exception] = []

    def run() -> None:
        outgoing = b""
        try:
            with closing(wire):
                while True:
                    stopping = stop.is_set()
                    outgoing = b"" if stopping else outgoing or device.transmit()
                    incoming, sent = wire.exchange(outgoing)
                    outgoing = outgoing[sent:]
                    if incoming:
                        device.receive(incoming)
                    elif stopping:  # Only now, so that the host's last commands are obeyed.
                        return
        except Unplugged:
            pass
        except Exception as error:
            failures.append(error)

    thread = threading.Thread(target=run, name=f"virtual device on {wire.name}", daemon=True)
    thread.start()
    try:
        yield wire.name
    finally:
        stop.set()
        thread.join()
        if failures:
            raise failures[0]
