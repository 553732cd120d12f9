"""Readable ASCII for the signs that an encoding lacks: alpha, uJ, +/- and ->."""

import codecs
import sys
import unicodedata

SPELL_OUT = "relayjoule-spell-out"
"""An `errors` argument for any encoder or text stream."""

_IN_ASCII = {
    **{"α": "alpha", "σ": "sigma", "µ": "u", "μ": "u", "Ω": "ohm", "°": "deg", "∞": "inf"},
    **{"±": "+/-", "×": "x", "·": "*", "−": "-", "≤": "<=", "≥": ">=", "≈": "~", "²": "^2", "³": "^3"},
    **{"→": "->", "←": "<-", "↔": "<->", "–": "-", "—": "-", "─": "-", "━": "-", "ß": "ss"},
    **dict.fromkeys("\u2018\u2019", "'"),
    **dict.fromkeys("“”„", '"'),
}


def _in_ascii(sign: str) -> str:
    """A letter loses its accent. What has no spelling, as in a user's name for a node, keeps its code."""
    bare = "".join(part for part in unicodedata.normalize("NFKD", sign) if not unicodedata.combining(part))
    return _IN_ASCII.get(sign) or (bare if bare.isascii() else sign.encode("unicode_escape").decode())


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


codecs.register_error(SPELL_OUT, _spell_out)


def printing_encoding() -> str:
    """What `print` must encode for. A Python caller's streams are not ours to reconfigure."""
    return getattr(sys.stdout, "encoding", None) or "utf-8"


def spelt_for(encoding: str, text: str) -> str:
    """`text` with only what `encoding` has."""
    return text.encode(encoding, SPELL_OUT).decode(encoding)
