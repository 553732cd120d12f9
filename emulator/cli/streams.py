"""The encoding of standard output and standard error."""

import codecs
import io
import os
import sys

from emulator.spelling import SPELL_OUT

_PLAIN_ASCII = "relayjoule_ascii"


def _find_plain_ascii(name: str) -> codecs.CodecInfo | None:
    """ASCII by another name. Click takes an ASCII stream for a mistake, and would write UTF-8 to it."""
    if name != _PLAIN_ASCII:
        return None
    real = codecs.lookup("ascii")
    return codecs.CodecInfo(
        real.encode,
        real.decode,
        incrementalencoder=real.incrementalencoder,
        incrementaldecoder=real.incrementaldecoder,
        name=name,
    )


def set_up_streams() -> None:
    """Files and pipes get UTF-8 unless PYTHONIOENCODING says otherwise; a terminal keeps its own encoding.

    Windows would give them its ANSI code page, which has no α or →.
    """
    codecs.register(_find_plain_ascii)
    asked, _, asked_errors = os.environ.get("PYTHONIOENCODING", "").partition(":")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if asked or stream.isatty() else "utf-8"
            # Where the user's choice would end in a traceback, spelling out is what was meant.
            keeps = asked_errors not in ("", "strict", "surrogateescape", "surrogatepass")
            stream.reconfigure(
                encoding=_PLAIN_ASCII if codecs.lookup(encoding).name == "ascii" else encoding,
                errors=asked_errors if keeps else SPELL_OUT,
            )
