"""The candidates of a search. Those of one scheme, route and kind of schedule are of one *kind*."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple, get_args

from emulator.channels.base import Channel
from emulator.coding.fields import POLYNOMIALS
from emulator.energy.device import Device, Devices
from emulator.energy.profile import for_field
from emulator.errors import SettingError
from emulator.protocol.setup import (
    LONGEST_ROUND,
    PAPER_SCHEMES,
    REPEATING_SCHEMES,
    Route,
    Scheme,
    Setup,
    Systematic,
)
from emulator.scenarios.blame import blaming
from emulator.scenarios.frames import depends_on_length
from emulator.scenarios.link_model import LinkModel
from emulator.scenarios.links import is_memoryless
from emulator.scenarios.protocol import DEFAULT_PAYLOAD_BYTES, make_setup
from emulator.studies.advice.contest import Candidate, Contest, Level, Party, Path
from emulator.studies.advice.question import Question

USUAL_N = (1, 2, 4, 8, 16, 32, 64, 128, LONGEST_ROUND)
USUAL_MEMORY = (1, 2, 3, 4, 8, 16, 32, math.inf)
USUAL_ALPHA = tuple(step / 20 for step in range(1, 20))
USUAL_LISTENING = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 64)
USUAL_REPEATS = (1, 2, 3, 5, 8, 16)
USUAL_MARGINS = (-2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0, 3.0)
USUAL_BACKOFF = (0, *(4**power for power in range(1, 8)))
USUAL_PAYLOAD_BYTES = (
    4,
    8,
    12,
    *(quarters * 2**power for power in range(2, 8) for quarters in (4, 5, 6, 7)),
    1024,
)
USUAL_WAKING_BYTES, USUAL_WAKING_PACKETS = 4096, 64
"""A waking is the larger of these, unless the question says."""
_STARTS = {
    "field": 2,
    "systematic": "source",
    "schedule": "tdma",
    "alpha": 0.55,
    "listen_every": 8,
    "margin": 0,
    "payload": DEFAULT_PAYLOAD_BYTES,
}
"""Where a descent begins, or as near as the question allows. Other settings begin at their last value."""

Point = tuple[int, ...]
"""A place on each of a kind's axes."""


class Kind(NamedTuple):
    scheme: Scheme
    route: Route
    in_rounds: bool
    axes: tuple[tuple[str, tuple[Any, ...]], ...]

    @property
    def size(self) -> int:
        return math.prod(len(values) for _, values in self.axes)

    @property
    def codes(self) -> bool:
        return self.scheme not in ("none", *REPEATING_SCHEMES)

    def varies(self, *keys: str) -> bool:
        return any(key in keys and len(values) > 1 for key, values in self.axes)

    def points(self) -> Iterator[Point]:
        return product(*(range(len(values)) for _, values in self.axes))

    def fixed(self, **values: Any) -> "Kind":
        return self._replace(
            axes=tuple((key, (values[key],) if key in values else each) for key, each in self.axes)
        )


def usual_waking_bytes(payload_bytes: int | None) -> int:
    return max(USUAL_WAKING_BYTES, USUAL_WAKING_PACKETS * (payload_bytes or 0))


class Space:
    """`waking_bytes` binds the search. Without it, the usual size does, or else the deadline."""

    def __init__(self, contest: Contest, question: Question, waking_bytes: float | None) -> None:
        self.contest, self._question = contest, question
        self._pads = bool(question.deadline_s)
        """Under a deadline, nothing can wait for the next waking."""
        self.warnings: list[str] = []
        self.left_out = Counter[str]()
        """How many of the settings that were tried each limit ruled out."""
        self._candidates: dict[tuple[Any, ...], Candidate | None] = {}
        links = (link for path in contest.paths for link in (path.link, path.way_back))
        self._searches_payload = not contest.settings.payload_bytes and any(map(depends_on_length, links))
        self.plainest = self.fitted({"scheme": "selective-repeat", "n": 1, "route": "direct"})
        self._wakings = (waking_bytes,) if waking_bytes else self._usual_wakings()
        if self._wakings[-1] < self.plainest.payload_bytes and not self._searches_payload:
            raise SettingError(
                "burst", f"a waking sends at least one packet. Write {self.plainest.payload_bytes} B or more."
            )
        self.payloads = self._payloads()
        """To choose from; None stands for the one that is given or usual."""
        self._sizes = self._generation_sizes()
        self.kinds = [self._kind(*each) for each in self._protocols()]
        self.baseline = self._kind("arq", "direct", True).fixed(reply_repeats=1, backoff_slots=0)
        """Plain ARQ, which is shown for reference even if the question rules it out."""
        arq = self.fitted({"scheme": "arq", "n": 1, "route": "direct"})
        self._allows_baseline = question.allows(arq)
        self.contenders = list(filter(self.may_win, dict.fromkeys([self.baseline, *self.kinds])))

    def may_win(self, kind: Kind) -> bool:
        return self._allows_baseline or kind in self.kinds

    def _usual_wakings(self) -> tuple[float, ...]:
        most, packet = usual_waking_bytes(self.contest.settings.payload_bytes), self.plainest.payload_bytes
        smaller = (
            packet << shift for shift in range((most // packet).bit_length()) if packet << shift < most
        )
        return (*smaller, most) if self._question.deadline_s else (most,)

    def _payloads(self) -> tuple[int | None, ...]:
        """Only where longer frames are lost more often. Elsewhere the longest would always win."""
        if not self._searches_payload:
            return (None,)
        arq = self.fitted({"scheme": "arq", "n": 1, "route": "direct"}, USUAL_PAYLOAD_BYTES[-1])
        most = max(min(arq.payload_bytes, int(self._wakings[-1])), 1)
        return tuple(sorted({min(size, most) for size in USUAL_PAYLOAD_BYTES}))

    def _packets(self, waking_bytes: float, setup: Setup) -> int:
        return (math.ceil if self._pads else math.floor)(waking_bytes / setup.payload_bytes)

    def _generation_sizes(self) -> tuple[int, ...]:
        shortest = replace(self.plainest, payload_bytes=self.payloads[0] or self.plainest.payload_bytes)
        packets = self._packets(self._wakings[-1], shortest)
        if not self._question.n:
            sizes = {*USUAL_N, packets}
            if (
                self._pads and len(self._wakings) == 1 and not self._searches_payload
            ):  # equal parts need the least padding
                sizes = {math.ceil(packets / 2**power) for power in range(packets.bit_length() + 1)}
            return tuple(sorted(n for n in sizes if n <= min(packets, LONGEST_ROUND)))
        if too_large := [n for n in self._question.n if n > packets]:
            self.warnings.append(
                f"n = {min(too_large):,} and above were left out, as a waking of {self._wakings[-1]:,.0f} B "
                f"has {packets:,} packets. Raise `burst`."
            )
        return tuple(sorted(self._question.n))

    def _plainest_channels(self) -> tuple[list[Channel], float]:
        """By path, and the length of a slot."""
        contest = self.contest
        slot_s = contest.source.device.airtime_s(self.plainest.source_packet_bytes)
        devices = Devices(*(each.device for each in contest.parties[:3]))
        return contest.channels(self.plainest, devices, slot_s), slot_s

    def _relay_is_cut_off(self) -> bool:
        """Whether nothing reaches it, or nothing from it reaches a sink, at any power and length."""
        links = (path.link for path in self.contest.paths)
        into, *onward = [
            channel.long_run_delivery() == 0
            and not (
                depends_on_length(link) or (isinstance(link, LinkModel) and link.depends_on_output_power)
            )
            for link, channel in zip(links, self._plainest_channels()[0], strict=True)
        ][len(self.contest.sinks) :]
        return into or all(onward)

    def _protocols(self) -> Iterator[tuple[Scheme, Route, bool]]:
        """Each once: without a relay, `both` is `source`, and `relay` does not code."""
        question = self._question
        schedules = question.schedule or ("random", "rounds")
        routes = [route for route in question.routes if route == "direct" or self.contest.relay]
        if "direct" in routes and self.contest.relay and self._relay_is_cut_off():
            routes = ["direct"]  # its slots would only rest the source, and pass for a gain from relaying
        schemes = question.scheme or (*REPEATING_SCHEMES, *PAPER_SCHEMES)
        if connects := (layer := self.contest.source.device.layer).connects:
            why = f"under {layer.name} nobody overhears a frame, and the link repeats a lost one by itself"
            if question.route == ("overhear",):
                raise SettingError("route", f"{why}. Write hop or direct.")
            routes, schemes = [route for route in routes if route != "overhear"], question.scheme or ("arq",)
            others = ", and only the scheme arq. Name others with `scheme`" * (not question.scheme)
            self.warnings.append(f"{why}. So only the routes direct and hop were searched{others}.")
        found: dict[tuple[Scheme, Route, bool], None] = {}
        for scheme, route, in_rounds in product(schemes, routes, (True, False)):
            if route == "direct":
                scheme = {"both": "source", "relay": "selective-repeat" if in_rounds else "none"}.get(
                    scheme, scheme
                )
            if scheme in REPEATING_SCHEMES:
                is_asked = in_rounds
            elif in_rounds:
                is_asked = "rounds" in schedules and scheme != "none"
            else:  # there, overhearing costs only the sink
                worth_trying = (
                    route != "hop"
                    or connects
                    or question.route
                    or any(sink.in_total for sink in self.contest.sinks)
                )
                is_asked = bool(set(schedules) - {"rounds"} and worth_trying)
            if is_asked:
                found[scheme, route, in_rounds] = None
        return iter(found)

    def _kind(self, scheme: Scheme, route: Route, in_rounds: bool) -> Kind:
        question, contest, relayed = self._question, self.contest, route != "direct"
        real, source_codes = contest.settings.feedback == "real", scheme in ("source", "both")
        sinks = len(contest.sinks)
        repeats = [each for each in USUAL_REPEATS if each <= contest.source.device.layer.most_replies]
        axes: dict[str, Sequence[Any]] = {
            "waking": self._wakings,
            "payload": self.payloads,
            "source_dbm": self._levels("output_power_dbm", contest.source, contest.paths[: sinks + relayed]),
            "n": (1,) if scheme == "arq" else self._sizes,
            "reply_repeats": sorted(question.reply_repeats or repeats) if real else (1,),
        }
        if contest.relay and relayed:
            axes["relay_dbm"] = self._levels(
                "relay_output_power_dbm", contest.relay, contest.paths[sinks + 1 :]
            )
            # In rounds, more memory never costs energy or time.
            axes["memory"] = sorted(question.memory or ((math.inf,) if in_rounds else USUAL_MEMORY))
        if scheme in ("source", "relay", "both"):
            axes["field"] = sorted(question.field or POLYNOMIALS)
            axes |= {"margin": sorted(question.margin or USUAL_MARGINS)} if in_rounds else {}
        if source_codes:
            ways = question.systematic or get_args(Systematic)
            axes["systematic"] = list(dict.fromkeys("source" if w == "both" != scheme else w for w in ways))
        if in_rounds:  # with independent losses, the next try is as good as any later one
            used = contest.paths if relayed else contest.paths[:sinks]
            fades = any(
                not is_memoryless(link) for path in used for link in (path.link, path.way_back or 0.0)
            )
            axes["backoff_slots"] = sorted(question.backoff_slots or (USUAL_BACKOFF if fades else (0,)))
        else:
            axes["listen_every"] = sorted(question.listen_every or (USUAL_LISTENING if real else (0,)))
            schedules = [each for each in question.schedule or ("random", "tdma") if each != "rounds"]
            axes["schedule"] = schedules if relayed else schedules[:1]
            axes["alpha"] = (
                sorted(a for a in question.alpha or USUAL_ALPHA if 0 < a < 1) if relayed else (1.0,)
            )
        return Kind(scheme, route, in_rounds, tuple((key, tuple(values)) for key, values in axes.items()))

    def _levels(self, key: str, party: Party, paths: Sequence[Path]) -> Sequence[Level]:
        """Power is searched only if each of the node's links depends on it. Otherwise less would be free."""
        question, device = self._question, party.device
        trades = all(isinstance(path.link, LinkModel) and path.link.depends_on_output_power for path in paths)
        listed = getattr(question, key) or question.output_power_dbm
        if not listed:
            if not (trades and device.levels_dbm and self.contest.searches_power):
                return (device.level_dbm,)
            batteries = {
                level: party.battery_on(replace(device, level_dbm=level)) for level in device.levels_dbm
            }
            safe = [level for level, battery in batteries.items() if not (battery and battery.browns_out)]
            return safe or device.levels_dbm
        with blaming(key if getattr(question, key) else "output_power_dbm"):
            for level in listed:
                Device(device.profile, level)
        doubt = "some links deliver as much at any output power, which favours the lowest. Use link budgets."
        if len(listed) > 1 and not trades and doubt not in self.warnings:
            self.warnings.append(doubt)
        return sorted(listed)

    def start(self, kind: Kind) -> Point:
        """Replies start out repeated enough to cross the poorest way back, and rests at a part of a fade."""
        contest, sinks = self.contest, len(self.contest.sinks)
        paths = contest.paths[:sinks] if kind.route == "direct" else contest.paths[sinks:]
        shares = (path.way_back or contest.settings.p_ack or path.link for path in paths)
        poorest = min((share for share in shares if isinstance(share, float) and share), default=1.0)
        starts = _STARTS | {"reply_repeats": 1 / poorest**1.5}
        channels, slot_s = self._plainest_channels()
        fades_s = (
            each.fade_s(slot_s) for each in (channels[:sinks] if kind.route == "direct" else channels[sinks:])
        )
        starts["backoff_slots"] = min(max(fades_s), self._question.deadline_s or math.inf) / slot_s / 8

        def place(key: str, values: tuple[Any, ...]) -> int:
            wanted = starts.get(key)
            if isinstance(wanted, int | float) and len(values) > 1:
                return min(range(len(values)), key=lambda at: abs(values[at] - wanted))
            return values.index(wanted) if wanted in values else len(values) - 1

        return self._nearest_candidate(kind, tuple(place(*axis) for axis in kind.axes))

    def _nearest_candidate(self, kind: Kind, point: Point) -> Point:
        """Along one axis. From a start that cannot run, as in a field that the profile does not price, a
        descent would pass the other axes blindly, and the kind would be given up for their poor values.
        """
        if self.candidate(kind, point):
            return point
        moves = sorted(
            (abs(place - point[axis]), axis, place)
            for axis, (_, values) in enumerate(kind.axes)
            for place in range(len(values))
        )
        others = ((*point[:axis], place, *point[axis + 1 :]) for _, axis, place in moves)
        return next((other for other in others if self.candidate(kind, other)), point)

    def candidate(self, kind: Kind, point: Point) -> Candidate | None:
        """None if a limit rules it out. n and the memory are cut to what the waking and the RAM allow."""
        values = {key: values[place] for (key, values), place in zip(kind.axes, point, strict=True)}
        key = (*kind[:3], *values.items())
        if key not in self._candidates:
            self._candidates[key] = self._new_candidate(kind, values)
        return self._candidates[key]

    def _new_candidate(self, kind: Kind, values: dict[str, Any]) -> Candidate | None:
        waking_bytes, levels = values.pop("waking"), (values.pop("source_dbm"), values.pop("relay_dbm", None))
        payload_bytes = (size := values.pop("payload")) and min(size, max(int(waking_bytes), 1))
        axes, limit = dict(kind.axes), "the size of a waking"
        own = {"schedule": "rounds", **values, "scheme": kind.scheme, "route": kind.route}
        needs_all = (kind.in_rounds and kind.scheme in ("relay", "both")) or own.get("systematic") == "both"
        for n in reversed([n for n in axes["n"] if n <= values["n"]]):
            wanted = min(values.get("memory", n), n)
            smaller = {min(x, n) for x in self._question.memory or (*USUAL_MEMORY, *USUAL_N)}
            for memory in sorted({wanted, *(x for x in smaller if x < wanted)}, reverse=True):
                if needs_all and memory < n:
                    if wanted < n:  # without `memory`, the search's own values clash, and no limit is met
                        limit = "the relay's memory" if self._question.memory else ""
                    break
                try:
                    setup = self.fitted(own | {"n": n, "memory": memory}, payload_bytes)
                except SettingError as error:
                    limit = "no coding cost in the profile" if error.path == ("field",) else "the frame size"
                    break
                if n > max(self._packets(waking_bytes, setup), 1):
                    break
                if setup.relay_ram_bytes <= (self._question.relay_ram_bytes or math.inf):
                    return self._evened(
                        Candidate(setup, *levels, waking_bytes, self._pads, self._searches_payload)
                    )
                limit = "the relay's RAM"
        self.left_out.update([limit] if limit else [])
        return None

    def _evened(self, candidate: Candidate) -> Candidate:
        """Shorter packets in place of padding, unless the payload was given."""
        setup = candidate.setup
        if candidate.filled == 1 or self.contest.settings.payload_bytes:
            return candidate
        payload_bytes = math.ceil(candidate.waking_bytes / (candidate.generations * setup.n))
        payload_bytes += payload_bytes % 2 if setup.field == 65536 else 0
        return candidate._replace(setup=replace(setup, payload_bytes=payload_bytes))

    def fitted(self, own: dict[str, Any], wanted_bytes: int | None = None) -> Setup:
        """With the contest's facts, and a payload that fits. A payload that was given is not cut."""
        contest = self.contest
        source, relay, *sinks = (party.device for party in contest.parties)
        setup, _ = make_setup(contest.settings.model_copy(update=own), source, [relay], sinks)
        sinks = list({id(sink): sink for sink in sinks}.values())
        limits = [self._question.frame_bytes]
        if wanted_bytes:
            setup = replace(setup, payload_bytes=wanted_bytes)
            limits += [device.largest_packet_bytes for device in (source, *sinks, *[relay] * setup.relay_on)]
        packet_bytes = setup.largest_packet_bytes
        frame_bytes = int(min(filter(None, limits), default=max(packet_bytes, setup.reply_bytes or 0)))
        payload_bytes = setup.payload_within(frame_bytes)
        if payload_bytes < (contest.settings.payload_bytes or 1) or (setup.reply_bytes or 0) > frame_bytes:
            raise SettingError(
                "frame",
                f"a packet takes {packet_bytes} B with its header. Allow that much, or lower the payload.",
            )
        coders = [source] * setup.source_codes + [relay] * (setup.relay_on and setup.relay_codes)
        for device in coders + sinks * (setup.codes and contest.settings.accounting == "device"):
            if not for_field(device.profile.coding, setup.field):
                device.coding_j(setup.field)  # it refuses unless the profile states the energy
        return replace(setup, payload_bytes=payload_bytes)
