"""Leads a tester through the steps: it says what to do, watches for it, and asks only for the rest."""

import time
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Protocol

from nrs08.cause import Cause
from nrs08.files.causes import describe
from nrs08.files.words import LANGUAGES, _, pgettext, speaking
from nrs08.model import Station
from nrs08.observe.supervision.status import ServiceState
from nrs08.site.commission.levels import Levels
from nrs08.site.commission.resume import INPUTS, is_miswired, reopen
from nrs08.site.commission.sensing import REST
from nrs08.site.commission.service_checks import Status
from nrs08.site.commission.sheet import Outcome, Result, Sheet, Words
from nrs08.site.commission.step import Measured, Step
from nrs08.site.commission.wiring_check import Seen, WiringCheck
from nrs08.vital.host import Host
from nrs08.vital.link.messages import Reading

_PERIOD_S = 0.1
_LONGEST_STEP_S = 3600  # a test that someone has left open must not keep a box in service
_GRACE_WINDOWS = 4  # after "done": RSA lets go, an alarm comes, and a level has a window to settle


class Console(Protocol):
    def say(self, text: str) -> None: ...

    def typed(self) -> str | None:
        """A line, if one is waiting. Raises `EOFError` when none ever will be."""

    def forget_typed(self) -> None:
        """What was typed for the step before must not answer this one."""


class Eyes(Protocol):
    def status(self) -> Status: ...

    def readings(self) -> list[Reading] | None:
        """Takes the I/O, and holds the outputs off. None while another process has it."""

    def failures(self) -> Mapping[str, Cause]: ...

    def let_go(self) -> None:
        """Of the I/O, so that the service can start."""

    def run(self, trial: Callable[[Host], Measured]) -> Measured:
        """With the I/O left to it."""

    def allow_bars(self, names: Sequence[str], by: str) -> None:
        """A box that is not yet accepted may light these, and no others, while this is called often."""


class _Skip(Exception):
    pass


class Guide:
    def __init__(self, station: Station, wiring: WiringCheck, eyes: Eyes, console: Console, by: str) -> None:
        self._station, self._wiring, self._eyes, self._console, self._by = station, wiring, eyes, console, by
        self._levels = Levels(station)
        self._seen: Seen = {}
        self._status: Status = {}
        self._told = ""
        self._bars: Sequence[str] = ()  # those that the step tests
        self._began_s = 0.0
        self._is_ready = False  # what the step needs first has been seen
        self._words = {
            "yes": pgettext("answer", "yes"),
            "no": pgettext("answer", "no"),
            "done": pgettext("answer", "done"),
            "skip": pgettext("answer", "skip"),
            "quit": pgettext("answer", "quit"),
        }

    def lead(self, steps: Sequence[Step], sheet: Sheet, save: Callable[[Sheet], None]) -> None:
        """Through every step that has no result. Raises `EOFError` if the tester leaves."""
        pairs = list(zip(steps, sheet.lines, strict=True))
        reopen(pairs)
        for place, (step, line) in enumerate(pairs):
            if line.result is not None:
                continue
            if step.number > INPUTS and is_miswired(pairs):
                self._console.say(
                    "\n" + _("DO NOT START THE SERVICE. Mend the cause, and run this command again.")
                )
                return
            head = _("Step {number} ({place} of {count})").format(
                number=step.number, place=place + 1, count=len(steps)
            )
            self._console.say(f"\n{head}: {step.do}\n" + _("Expect: {expect}").format(expect=step.expect))
            line.result = self._take(step)
            save(sheet)
            verdict = {
                Outcome.PASSED: _("Passed."),
                Outcome.FAILED: _("FAILED."),
                Outcome.SKIPPED: _("Skipped."),
            }
            self._console.say(verdict[line.result.outcome])

    def _take(self, step: Step) -> Result:
        is_watched, note = bool(step.inputs or step.status), None
        self._console.forget_typed()
        self._told = ""
        self._bars, self._began_s, self._is_ready = step.bars, time.monotonic(), False
        if not step.inputs:
            self._eyes.let_go()
        self._allow_bars()
        try:
            if is_watched and (note := self._watch(step)):
                return self._result(Outcome.FAILED, note, watched=True)
            if measured := self._eyes.run(step.trial) if step.trial else self._timed(step):
                is_good, causes = measured
                note = self._said(lambda: map(describe, causes))
                return self._result(Outcome.PASSED if is_good else Outcome.FAILED, note, watched=True)
            if step.question and not self._agrees(step.question):
                note = dict.fromkeys(LANGUAGES, self._text(_("What happened?")))
        except _Skip:
            return self._result(
                Outcome.SKIPPED, dict.fromkeys(LANGUAGES, self._text(_("Why is it skipped?")))
            )
        outcome = Outcome.FAILED if note else Outcome.PASSED
        return self._result(outcome, note, watched=is_watched, asked=bool(step.question or step.needs_word))

    def _result(
        self, outcome: Outcome, note: Words | None, *, watched: bool = False, asked: bool = False
    ) -> Result:
        note = note or dict.fromkeys(LANGUAGES, "")
        return Result(outcome, round(time.time() * 1000), self._by, watched, asked, note)

    def _watch(self, step: Step) -> Words | None:
        """Returns what was wrong, if the step failed. Only the tester's word that it is done can fail it."""
        offer = (
            _("Say when it is done.")
            if step.needs_word
            else _("Watching. If you have done it and nothing happens, say so.")
        )
        self._console.say(f"{offer} {self._menu('done')}")
        done_ms = good_ms = None
        first: Seen | None = None
        wrongs: list[str] = []
        was_wrong, changed_ms = not step.must_happen, 0.0
        while True:
            has_word, now_ms = self._answer("done") is not None, time.monotonic() * 1000
            if obstacle := self._look(step, now_ms):
                self._tell(obstacle)
                done_ms = good_ms = None
                continue
            if has_word and done_ms is None:
                done_ms, good_ms = now_ms, None
            before, wrongs = wrongs, list(self._findings(step))
            changed_ms = changed_ms if wrongs == before else now_ms
            first, was_wrong = first or self._seen, was_wrong or bool(wrongs)
            if wrongs and None not in (done_ms, good_ms) and step.lasts_ms > self._levels.window_ms:
                return self._failure(step)  # it had settled, and did not last
            good_ms = None if wrongs else now_ms if good_ms is None else good_ms
            if not was_wrong:
                self._tell(_("That is so already. Put it right first, so that it can be seen to happen."))
                done_ms = None
            elif good_ms is not None:
                if now_ms - good_ms >= step.lasts_ms and (done_ms is not None or not step.needs_word):
                    return None
            elif done_ms is not None and now_ms - done_ms >= _GRACE_WINDOWS * self._levels.window_ms:
                return self._failure(step)
            elif (
                step.inputs
                and now_ms - changed_ms >= 2 * self._levels.window_ms
                and self._is_news(step, first)
            ):
                text = _("If you have already done it: {finding}")
                self._tell("\n".join(text.format(finding=each) for each in wrongs))

    def _is_news(self, step: Step, first: Seen) -> bool:
        is_still = self._seen == first or self._wiring.is_at_rest(self._seen)
        return step.key == REST or not (is_still or step.timed)

    def _look(self, step: Step, now_ms: float) -> str:
        """Returns what keeps it from looking."""
        if not step.inputs:
            self._status = self._eyes.status()
            if self._status["service"] != ServiceState.RUNNING:
                return _("This needs the service. In another terminal, run: sudo systemctl start nrs08")
            if self._status["sha256"] != self._station.sha256:
                return _("The service runs on another station file. Run: sudo systemctl restart nrs08")
            return ""
        if (readings := self._eyes.readings()) is None:
            return _("This needs the service stopped. In another terminal, run: sudo systemctl stop nrs08")
        for reading in readings:
            self._levels.take(reading)
        self._seen = self._wiring.see(self._levels, now_ms)
        return "\n".join(
            _("Device {name} failed: {cause}").format(name=name, cause=describe(cause))
            for name, cause in self._eyes.failures().items()
        )

    def _timed(self, step: Step) -> Measured | None:
        return step.timed(self._levels, 1000 * self._began_s) if step.timed else None

    def _findings(self, step: Step) -> Iterator[str]:
        if step.first and not self._is_ready:
            if lacking := list(step.first(self._status)):
                yield from lacking
                return
            self._is_ready = True
            self._console.say(_("The bar is lit. Go on."))
        if step.inputs:
            yield from self._wiring.findings(step.inputs, self._seen)
        if step.timed and not self._timed(step):
            yield _("RSA has not been seen to rise and drop with each steady lamp.")
        if step.status:
            yield from step.status(self._status)

    def _failure(self, step: Step) -> Words:
        note = self._said(lambda: self._findings(step))
        if step.key == REST:
            self._wiring.remember_rest(self._seen)
        return note

    def _said(self, lines: Callable[[], Iterator[str]]) -> Words:
        """Shows them, and returns them in every language for the record."""
        self._console.say("\n".join(lines()))
        note = {}
        for language in LANGUAGES:
            with speaking(language):
                note[language] = " ".join(lines())
        return note

    def _agrees(self, question: str) -> bool:
        self._console.forget_typed()
        self._console.say(f"{question} {self._menu('yes', 'no')}")
        while (answer := self._answer("yes", "no")) is None:
            pass
        return answer == "yes"

    def _text(self, question: str) -> str:
        self._console.say(question)
        return typed_line(self._console, self._allow_bars)

    def _allow_bars(self) -> None:
        self._eyes.allow_bars(
            self._bars if time.monotonic() - self._began_s < _LONGEST_STEP_S else [], self._by
        )

    def _answer(self, *choices: str) -> str | None:
        """Waits one period."""
        time.sleep(_PERIOD_S)
        self._allow_bars()
        if (line := self._console.typed()) is None:
            return None
        for choice in (*choices, "skip", "quit"):
            if plain(line) in (word := plain(self._words[choice]), word[0]):
                if choice == "skip":
                    raise _Skip
                if choice == "quit":
                    raise EOFError
                return choice
        self._console.say(self._menu(*choices))
        return None

    def _menu(self, *choices: str) -> str:
        words = [self._words[choice] for choice in (*choices, "skip", "quit")]
        return " ".join(f"[{word[0]}]{word[1:]}" for word in words)

    def _tell(self, text: str) -> None:
        if text != self._told:
            self._told = text
            self._console.say(text)


def typed_line(console: Console, meanwhile: Callable[[], None] = lambda: None) -> str:
    """Waits for one that is not empty."""
    while not (line := " ".join((console.typed() or "").split())):
        time.sleep(_PERIOD_S)
        meanwhile()
    return line[:500]


def plain(text: str) -> str:
    return unicodedata.normalize("NFKD", text.strip().casefold()).encode("ascii", "ignore").decode()
