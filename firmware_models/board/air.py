"""The air between virtual boards, for a survey without hardware. Every figure here is an assumption."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from statistics import NormalDist
from typing import NamedTuple

from emulator.channels.error_rates import gfsk_delivery
from emulator.channels.gilbert_elliott import TimedGilbert
from emulator.coding.streams import Stream
from firmware_models.board.device import VirtualBoard
from firmware_models.ports import serve

_NOISE_DBM = -106
"""So that one bit in 1000 is wrong at -95 dBm, an nRF52840's sensitivity."""
_FADE_DB = 30
_SCATTER = NormalDist(0, 3)
"""In dB, drawn for each frame at each receiver."""


class Path(NamedTuple):
    """Between two boards, and the same both ways."""

    loss_db: float
    clear_share: float
    """Of the time. For the rest it is in a fade."""
    mean_fade_s: float


PATHS = {
    ("source", "sink"): Path(91, 0.45, 0.15),
    ("source", "relay"): Path(78, 0.9, 0.08),
    ("relay", "sink"): Path(82, 0.85, 0.08),
}


class Air:
    """Also the survey's clock: time passes only when the host sleeps, and that takes none."""

    def __init__(
        self, roles: Sequence[str], seed: int, paths: Mapping[tuple[str, str], Path] = PATHS
    ) -> None:
        self.boards = {role: VirtualBoard() for role in roles}
        self._now_s = 0.0
        self._paths: dict[frozenset[str], tuple[float, TimedGilbert, Stream]] = {}
        for index, (ends, path) in enumerate(paths.items()):
            fades = TimedGilbert(path.clear_share, path.mean_fade_s)
            fades.start(Stream(seed).child(2 * index))
            self._paths[frozenset(ends)] = path.loss_db, fades, Stream(seed).child(2 * index + 1)
        for role, board in self.boards.items():
            board.surveyor.radiate = partial(self._carry, role)

    def monotonic(self) -> float:
        return self._now_s

    def sleep(self, seconds: float, /) -> None:
        self._now_s += seconds

    @contextmanager
    def ports(self) -> Iterator[dict[str, str]]:
        """Put each board on a serial port."""
        with ExitStack() as stack:
            yield {role: stack.enter_context(serve(board)) for role, board in self.boards.items()}

    def _carry(self, sender: str, packet: bytes, level_dbm: int) -> None:
        for receiver, board in self.boards.items():
            if receiver == sender:
                continue
            loss_db, fades, random = self._paths[frozenset((sender, receiver))]
            fades.move_to(self._now_s)
            scatter_db = _SCATTER.inv_cdf(random.random() or 0.5)
            rssi_dbm = round(level_dbm - loss_db - _FADE_DB * (not fades.step(random)) + scatter_db)
            if random.random() < _delivery(rssi_dbm, len(packet) + board.identity.overhead_bits // 8):
                board.surveyor.hear(packet, rssi_dbm)


@cache
def _delivery(rssi_dbm: int, frame_bytes: int) -> float:
    return float(gfsk_delivery(rssi_dbm - _NOISE_DBM, frame_bytes))
