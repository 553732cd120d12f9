"""A survey's rounds on one time base, and each link's figures."""

from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from emulator.channels.fit import Fit, fit_trace
from emulator.channels.long_run import delivery_interval
from emulator.channels.trace import Floats, Trace
from emulator.energy.device import Device
from emulator.energy.layers.base import LinkLayer
from emulator.energy.library import load_profile
from emulator.inputs.units import format_si
from emulator.lab.survey.rounds import Survey
from emulator.scenarios.protocol import make_setup
from emulator.scenarios.scenario import Scenario
from emulator.scenarios.trace_link import NOTABLY_LONGER

LEAST_ROUNDS = 2
"""Fewer have no spacing."""
_PAUSE = 3
"""A step of more than so many usual ones is a hold-up on the host or a cable."""
_SLOWER = 1.1


class SurveyedLink(NamedTuple):
    sender: str
    receiver: str
    fit: Fit
    rssi_dbm: Floats
    """Of the frames that arrived."""

    @property
    def key(self) -> str:
        """Its name in a scenario, where d stands for the sink."""
        return "link_" + "".join("d" if role == "sink" else role[0] for role in (self.sender, self.receiver))

    def to_dict(self) -> dict[str, Any]:
        fit, heard = self.fit, self.rssi_dbm
        interval = delivery_interval(fit)
        spread = {"median": 0.5, "low": 0, "high": 1}
        return {
            "from": self.sender,
            "to": self.receiver,
            "column": fit.trace.column,
            "arrived": len(heard),
            "delivery": fit.delivery,
            "delivery_interval": {"low": interval[0], "high": interval[1]} if interval else None,
            "fades": len(fit.fades),
            "mean_burst_s": fit.mean_fade_s,
            "rssi_dbm": {key: float(np.quantile(heard, at)) for key, at in spread.items()}
            if len(heard)
            else None,
        }


class SurveyResult:
    """A replayed row holds until the next begins. So time in which nothing was sent or heard is cut out:
    left in, it would stretch one lost frame into a long fade."""

    def __init__(self, survey: Survey, path: Path) -> None:
        self.survey, self.path = survey, path
        rounds = survey.rounds
        steps_s = np.diff([each.start_s for each in rounds])
        follows_on = np.array([each.follows_on for each in rounds[1:]])
        usual_s = float(np.median(steps_s[follows_on])) if follows_on.any() else survey.settings.interval_s
        is_pause = ~follows_on | (steps_s > _PAUSE * usual_s)
        self.pauses, self.left_out_s = int(is_pause.sum()), float((steps_s - usual_s)[is_pause].clip(0).sum())
        ends_s = np.cumsum(np.append(np.where(is_pause, usual_s, steps_s), usual_s))
        self.starts_s = np.append(0, ends_s[:-1])
        self.duration_s = float(ends_s[-1])
        self.interval_s = self.duration_s / len(rounds)
        rssi_dbm = np.array([each.rssi_dbm for each in rounds], np.float64)
        self.links = []
        for (sender, receiver), column in zip(survey.links, rssi_dbm.T, strict=True):
            received = ~np.isnan(column)
            trace = Trace(path, f"{sender}->{receiver}", "received", received, ends_s, ())
            self.links.append(SurveyedLink(sender, receiver, fit_trace(trace), column[received]))

    @property
    def label(self) -> str:
        return "simulated" if self.survey.simulated else "measured"

    @cached_property
    def priced_level_dbm(self) -> float:
        """The nearest to the survey's for which the default profile has a current."""
        radio, level_dbm = load_profile(LinkLayer.usual_profile).radio, self.survey.settings.level_dbm
        return min(radio.transmit if radio else [level_dbm], key=lambda known: abs(known - level_dbm))

    @cached_property
    def sizes(self) -> dict[str, int]:
        """The settings that make a run's packets as long as the survey's. None if they are about that."""
        device, size = Device(load_profile(LinkLayer.usual_profile)), self.survey.settings.packet_bytes
        usual, _ = make_setup(Scenario(), device, [device], [device])
        if usual.largest_packet_bytes <= size <= NOTABLY_LONGER * usual.largest_packet_bytes:
            return {}
        size = min(size, device.largest_packet_bytes or size)
        room_bytes = size - (usual.largest_packet_bytes - usual.payload_bytes - usual.coefficient_bytes)
        n = min(usual.n, room_bytes // 2)  # a coefficient takes a byte
        return ({"n": n} if n < usual.n else {}) | {"payload": room_bytes - n}

    @property
    def warnings(self) -> list[str]:
        survey, warnings = self.survey, []
        if (kept := len(survey.rounds)) < survey.settings.frames:
            warnings.append(f"the survey ended early, after {kept:,} of {survey.settings.frames:,} frames.")
        for role in dict.fromkeys(survey.restarted):
            count = survey.restarted.count(role)
            warnings.append(
                f"the {role} restarted {'once' if count == 1 else f'{count} times'}. The frames that it may "
                "have missed are not counted. Check its supply."
            )
        if self.pauses:
            warnings.append(
                f"the trace leaves out {format_si(self.left_out_s, 's')} in {self.pauses:,} "
                f"pause{'s' * (self.pauses > 1)}, in which a board or this computer held the survey up."
            )
        if self.interval_s > _SLOWER * survey.settings.interval_s:
            warnings.append(
                f"the radios and ports allowed a frame only every {format_si(self.interval_s, 's')}, not "
                f"every {format_si(survey.settings.interval_s, 's')}. The trace has the true times."
            )
        for role in survey.boards:
            if not any(len(link.rssi_dbm) for link in self.links if role in (link.sender, link.receiver)):
                warnings.append(f"no frame reached the {role}, or came from it. Move it, or raise the level.")
        if self.priced_level_dbm != survey.settings.level_dbm:
            warnings.append(
                f"{LinkLayer.usual_profile} has no current for {survey.settings.level_dbm} dBm, so the "
                f"scenario prices sending at {self.priced_level_dbm:g} dBm. With a profile that has one, set "
                f"`output_power: {survey.settings.level_dbm}`."
            )
        return warnings

    def to_dict(self) -> dict[str, Any]:
        survey, settings = self.survey, self.survey.settings
        return {
            "simulated": survey.simulated,
            "complete": len(survey.rounds) == settings.frames,
            "boards": {role: board.name for role, board in survey.boards.items()},
            "frames": len(survey.rounds),
            "packet_bytes": settings.packet_bytes,
            "output_power_dbm": settings.level_dbm,
            "interval_s": self.interval_s,
            "duration_s": self.duration_s,
            "left_out_s": self.left_out_s,
            "restarts": len(survey.restarted),
            "links": [link.to_dict() for link in self.links],
            "warnings": self.warnings,
        }
