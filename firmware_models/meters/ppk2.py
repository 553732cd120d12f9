"""A virtual Nordic PPK2. The marker pin is on logic input D0."""

from typing import Any

import numpy as np

from firmware_models.meters.base import VirtualMeter
from firmware_models.meters.load import Load

_STEP_S = 1e-5
_BLOCK_SAMPLES = 1000
_RANGE_TOPS_A = np.array([50e-6, 500e-6, 5e-3, 50e-3])
_FULL_SCALE_A = 1.0
_NOISE_CODES = 1.5
_OVERSHOOT = 0.1  # On the first sample in a higher range.
_ARGUMENT_BYTES = {0x0C: 1, 0x0D: 2, 0x11: 1, 0x25: 5}
# Made up, but of the size that real units report, so a host that ignores any of them reads wrongly.
_CONSTANTS = {
    "R": (1008.0, 100.9, 10.28, 0.972, 0.0551),
    "GS": (1e-19, 110.0, 18.0, 2.4, 0.07),
    "GI": (1.0, 0.97, 0.962, 0.951, 0.958),
    "O": (118.0, 86.0, 74.0, 58.0, 92.0),
    "S": (-6e-9, 5e-8, 4e-7, 8e-6, 2e-3),
    "I": (4e-8, -2e-7, 5e-5, -2.5e-4, -8e-3),
    "UG": (1.0, 1.0, 1.01, 0.99, 1.0),
}


class VirtualPpk2(VirtualMeter):
    def __init__(
        self, load: Load, *, streaming: bool = False, left_on_v: float = 0.0, **options: Any
    ) -> None:
        """Its last user may have left it `streaming`, and its output on. `ignored` commands are in hex."""
        super().__init__(load, **options)
        self._streaming = streaming
        self._mode = 1
        self._volts = left_on_v or 3.0
        self._count = 0
        self._range = 0
        self._supply(left_on_v)

    def _obey(self, commands: bytes) -> bytes:
        while commands and len(commands) > (size := _ARGUMENT_BYTES.get(commands[0], 0)):
            code, argument = commands[0], int.from_bytes(commands[1 : 1 + size], "big")
            command, commands = commands[: 1 + size], commands[1 + size :]
            if self._ignores(command.hex()):
                continue
            if code in (0x06, 0x07):
                self._streaming = code == 0x06
            elif code == 0x0C:
                self._supply(self._volts if argument else 0)
            elif code == 0x0D:
                self._volts = argument / 1000 + self.error_v
                self._supply(self._volts if self.output_v else 0)
            elif code == 0x11:
                self._mode = argument
            elif code == 0x19:
                self._replies += self._metadata()
        return commands

    def _metadata(self) -> bytes:
        lines = [
            f"{key}{at}: {value:.20f}" for key, row in _CONSTANTS.items() for at, value in enumerate(row)
        ]
        state = [f"VDD: {round(self._volts * 1000)}", "HW: 0", f"mode: {self._mode}", "IA: 0", "Simulated: 1"]
        return "\n".join(["Calibrated: 0", *lines, *state, "END\n"]).encode()

    def _produce(self) -> bytes:
        if not self._streaming:
            return b""
        current_a, marker = self._sample(_BLOCK_SAMPLES, _STEP_S)
        ranges = np.searchsorted(_RANGE_TOPS_A, current_a)
        seen_a = current_a * (1 + _OVERSHOOT * (np.diff(ranges, prepend=self._range) > 0))
        self._range = int(ranges[-1])
        c = {key: np.array(row)[ranges] for key, row in _CONSTANTS.items()}
        # The root of GS x² + GI x = y, in the form that stays exact as GS goes to 0.
        y = seen_a / c["UG"] - c["S"] * self._volts - c["I"]
        x = 2 * y / (c["GI"] + np.sqrt(np.maximum(c["GI"] ** 2 + 4 * c["GS"] * y, 0)))
        exact = (x * c["R"] * 163840 / 1.8 + c["O"]) / 4
        noisy = np.clip(np.rint(self._random.normal(exact, _NOISE_CODES)), 0, 0x3FFF)
        codes = np.where(current_a > _FULL_SCALE_A, 0x3FFF, noisy).astype(np.int64)
        counts = (self._count + np.arange(_BLOCK_SAMPLES)) % 64
        self._count += _BLOCK_SAMPLES
        return bytes((codes | ranges << 14 | counts << 18 | marker.astype(np.int64) << 24).astype("<u4"))
