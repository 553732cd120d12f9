"""Boards for any test: `with board_port("qemu") as port, connect(port, **PATIENT) as connection`.

The firmware is built once in a process, outside the checkout. A missing tool skips the test.
"""

import atexit
import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import pytest

from firmware_models.board import VirtualBoard
from firmware_models.counting.image import COMPILER, SOURCES
from firmware_models.ports import serve

BOARDS = ("virtual", "host", "qemu")
PATIENT = {"timeout_s": 5, "attempts": 12}
"""For `connect`, on a loaded machine."""


def lacking(reason):
    if os.environ.get("RELAYJOULE_REQUIRE_TOOLS") == "1":
        pytest.fail(f"{reason}, and RELAYJOULE_REQUIRE_TOOLS=1 forbids skipping")
    pytest.skip(reason)


def need(*tools):
    for tool in tools:
        if not shutil.which(tool):
            lacking(f"{tool} is not installed")


def need_package(name):
    if not find_spec(name):
        lacking(f"the Python package {name} is not installed")


def need_unicorn():
    need_package("unicorn")


@cache
def _folder():
    folder = tempfile.mkdtemp(prefix="relayjoule-firmware-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def make(folder, *arguments):
    need("make")
    command = ["make", "-C", SOURCES, f"BUILD={folder}", "EXTRA_CFLAGS=-Werror", *arguments]
    return subprocess.run(command, capture_output=True, text=True)


def _make(target):
    done = make(_folder(), target)
    assert done.returncode == 0, done.stderr


@cache
def host_program():
    if sys.platform == "win32":
        lacking("the host port needs POSIX")
    need("cc")
    probe = ["cc", "-fsanitize=address,undefined", "-x", "c", "-", "-o", _folder() / "probe"]
    if subprocess.run(probe, input=b"int main(void) { return 0; }", capture_output=True).returncode:
        lacking("cc has no address and undefined-behaviour sanitizers")
    _make("host")
    return _folder() / "host"


@cache
def hex_file(board):
    need(COMPILER)
    _make("firmware")
    return _folder() / f"{board}.hex"


@contextmanager
def _serving(*command):
    """Start a program that prints the name of its pseudo-terminal."""
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield re.search(r"/dev/\S+", process.stdout.readline())[0]
            assert process.poll() is None, "the firmware ended"
        finally:
            process.kill()


def board_port(name, *qemu_options):
    """A context manager that starts one of BOARDS and gives the name of its port."""
    if name == "virtual":
        return serve(VirtualBoard())
    if name == "host":
        return _serving(host_program())
    need("qemu-system-arm")
    options = ["-M", "microbit", "-display", "none", "-monitor", "none", "-serial", "pty", *qemu_options]
    return _serving("qemu-system-arm", *options, "-device", f"loader,file={hex_file('microbit')}")
