"""Emulate network coding over a wireless relay, and learn what a delivered packet costs in joules.

    import relayjoule as rj

    print(rj.run(rj.Scenario(scheme="both", n=16, p_sd=0.2, profile="cc2420")))

`dir(relayjoule)` lists the public API, and docs/api.md describes it. Each name is loaded on first use.
"""

from functools import partial
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from emulator.api import *  # noqa: F403

    __version__: str
else:  # a type checker that saw this would accept any misspelt name
    from emulator import __dir__ as __dir__
    from emulator import _public

    __getattr__ = partial(_public, __name__)
