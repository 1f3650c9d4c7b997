"""The check that comes first on real wires: every wire of the harness must be seen to do something.

It asks for no times and no row, only for an effect. A broken wire looks just like a controller that ignores
it, so a failure here is the bench's until someone has checked that wire.
"""

from collections.abc import Callable, Iterable

from nrs08.cause import because
from nrs08.stopping import stop_if_asked
from nrs08_hil.attach.attachment import Attachment, BenchError
from nrs08_hil.attach.bench_file import DEFECT_KEYS, Bench, Hookup
from nrs08_hil.plant.actions import DEFECTS, FALSE_REDS, Act, Value
from nrs08_hil.plant.norm import Defect, Showing
from nrs08_hil.plant.plant import Track
from nrs08_hil.plant.trace import BAR_LAMP, FLASHING_LAMPS, FLASHING_OUTPUT, GUARDED, OUTPUT, Trace
from nrs08_hil.scenario.limits import OVERTIME_MS, Limits
from nrs08_hil.scenario.model import Upset

_POLL_MS = 5
_WIRES = {"rmi": OUTPUT, "bar": OUTPUT, "flashing": FLASHING_OUTPUT, "heartbeat": GUARDED}
_AT_OPEN = ("rmi", "bar", "rpb", "heartbeat", BAR_LAMP)
_AT_CLOSED = ("flashing", FLASHING_LAMPS)


class _Faulty(Exception):
    """The key of a remark, and the wires that it is about."""


def check_harness(attachment: Attachment, bench: Bench, limits: Limits) -> None:
    """Raises `BenchError`, after leaving a remark on each indicator whose wires are in doubt."""
    check, faults = _Check(attachment, bench, limits), []
    attachment.upset(Upset.START)
    for hookup in bench.hookups:
        try:
            check.indicator(hookup)
        except _Faulty as fault:
            faults.append(fault.args)
        check.close_all()
    try:
        if not faults:
            check.switches()
    except _Faulty as fault:
        faults.append(fault.args)
    if faults:
        attachment.remarks += [*faults, ("harness_doubt", "")]
        raise BenchError(because("harness_faulty", faults="; ".join((about for _, about in faults))))


class _Check:
    def __init__(self, attachment: Attachment, bench: Bench, limits: Limits) -> None:
        self._attachment, self._bench = attachment, bench
        self._names = limits.names()
        self._let_go_ms = limits.speeds.dark_ms
        self._phase_ms = limits.phase_ms + limits.tolerance_ms
        self._patience_ms = max(self._names["raise"], self._names["lapse"]) + OVERTIME_MS
        self._ready_ms = attachment.now_ms() + self._names["start"]  # until then it may still be starting

    def indicator(self, hookup: Hookup) -> None:
        """Only its own signal moves, so that wires crossed with a neighbour's show."""
        green, yellow = ("green", "yellow") if hookup.is_box else ("e1", "e2")
        self._opens(hookup, Showing.GREEN, green, "rcr_back", "rmi_back", "alive")
        self._closes(hookup)
        if yellow in hookup.drives:
            self._opens(hookup, Showing.YELLOW, yellow)
        # The lamp that is lit stays lit, so only the red wire can put the bar out.
        showing = Showing.YELLOW_RED if yellow in hookup.drives else Showing.GREEN_RED
        reds: dict[str, tuple[Act, Value]] = {key: (act, None) for act, (key, _) in FALSE_REDS.items()}
        for key, (act, value) in (
            reds | {"red": (Act.SHOW, showing), "burn_bar": (Act.BURN_BAR, None)}
        ).items():
            if key in hookup.drives:
                self._opens(hookup, Showing.YELLOW if yellow in hookup.drives else Showing.GREEN, green)
                self._track(hookup).do(act, value, self._attachment.now_ms())
                self._expect(hookup, [BAR_LAMP] if hookup.is_box else ["rmi", "bar"], False, key)
                self._closes(hookup)
        for act, defect in DEFECTS.items():
            if defect is not Defect.BAR_LAMP and DEFECT_KEYS[defect] in hookup.drives:
                self._darkens(hookup, act, DEFECT_KEYS[defect])

    def switches(self) -> None:
        """A controller that is cut off cannot answer a green. That holds with or without a dead-man."""
        attachment, bench, hookup = self._attachment, self._bench, self._bench.hookups[0]
        bar = self._wire(hookup, BAR_LAMP if hookup.is_box else "rmi")
        for key, point, cut, restore in (
            ("cut_link", bench.cut_link, Upset.UNPLUG_LINK, Upset.RESTORE_LINK),
            ("cut_power", bench.cut_power, Upset.KILL, Upset.START),
        ):
            if point and not (cut is Upset.KILL and attachment.controller):  # a --command is killed directly
                attachment.upset(cut)
                self._within(OVERTIME_MS, lambda: False)  # a supply takes a moment to die
                self._track(hookup).do(Act.SHOW, Showing.GREEN, attachment.now_ms())
                if self._within(self._names["raise"] + OVERTIME_MS, lambda: bar.level):
                    raise _Faulty("harness_idle", f"{point} -> {key}")
                attachment.upset(restore)
                self._ready_ms = attachment.now_ms() + self._names["start"]
                self._expect(hookup, _AT_OPEN, True, also=f"{point} -> {key}")
                self._closes(hookup)

    def close_all(self) -> None:
        for track in self._attachment.plant.tracks:
            track.reset(self._attachment.now_ms())
        self._within(self._names["drop"] + self._let_go_ms, lambda: False)

    def _opens(self, hookup: Hookup, showing: Showing, *driven: str) -> None:
        track = self._track(hookup)
        others = [
            (other, key)
            for other in self._bench.hookups
            for key in _AT_OPEN
            if key in other.senses and self._track(other) is not track and not self._wire(other, key).level
        ]
        track.do(Act.SHOW, showing, self._attachment.now_ms())
        try:
            self._expect(hookup, _AT_OPEN, True, *driven)
        finally:
            for other, key in others:
                if self._wire(other, key).level:
                    raise _Faulty("harness_crossed", f"{_named(hookup, driven[:1])}; {_named(other, [key])}")

    def _closes(self, hookup: Hookup) -> None:
        self._track(hookup).reset(self._attachment.now_ms())
        self._expect(hookup, _AT_OPEN, False)
        self._expect(hookup, _AT_CLOSED, True)

    def _darkens(self, hookup: Hookup, act: Act, key: str) -> None:
        if FLASHING_LAMPS not in hookup.senses:
            return
        lamps = self._wire(hookup, FLASHING_LAMPS)
        self._track(hookup).do(act, None, self._attachment.now_ms())
        self._within(self._names["drop"], lambda: False)
        if self._within(self._phase_ms, lambda: lamps.level):
            raise _Faulty("harness_idle", _named(hookup, [key, FLASHING_LAMPS]))
        self._closes(hookup)

    def _expect(
        self, hookup: Hookup, sensed: Iterable[str], level: bool, *driven: str, also: str = ""
    ) -> None:
        """Each of the inputs `sensed` that is wired must come to `level`, at least for a moment."""
        unseen = [key for key in sensed if key in hookup.senses]

        def all_seen() -> bool:
            unseen[:] = [key for key in unseen if self._wire(hookup, key).level != level]
            return not unseen

        if not self._within(max(self._patience_ms, self._ready_ms - self._attachment.now_ms()), all_seen):
            about = ", ".join(filter(None, [_named(hookup, [*driven, *unseen]), also]))
            raise _Faulty("harness_silent" if level else "harness_idle", about)
        if level and BAR_LAMP in sensed:
            self._ready_ms = 0

    def _within(self, limit_ms: float, condition: Callable[[], bool]) -> bool:
        attachment = self._attachment
        end_ms = attachment.now_ms() + limit_ms
        while not (met := condition()) and attachment.now_ms() < end_ms:
            attachment.is_ready()  # raises for a controller that ended as it started
            stop_if_asked()
            attachment.advance(attachment.now_ms() + _POLL_MS)
        return met

    def _track(self, hookup: Hookup) -> Track:
        return next(track for track in self._attachment.plant.tracks if hookup.indicator in track.indicators)

    def _wire(self, hookup: Hookup, key: str) -> Trace:
        return self._attachment.watched(hookup.indicator).wires[_WIRES.get(key, key)]


def _named(hookup: Hookup, keys: Iterable[str]) -> str:
    wires = {key: f"{point} -> {key}" for key, point in hookup.drives.items()}
    wires |= {key: f"{point} <- {key}" for key, point in hookup.senses.items()}
    return f"{hookup.indicator.name}: {', '.join(wires[key] for key in keys if key in wires)}"
