"""What the running service's status should say. Each check yields what is still otherwise."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from nrs08.core import Aspect, Mode
from nrs08.core.rows import OPEN
from nrs08.files.words import _, language, term
from nrs08.model import IndicatorSpec
from nrs08.observe.alarms.kinds import Kind, wording
from nrs08.site.commission.levels import Level

Status = dict[str, Any]
_LEVELS = {True: Level.ON, False: Level.OFF, None: Level.UNKNOWN}


def every(checks: Sequence[Callable[[Status], Iterator[str]]], status: Status) -> Iterator[str]:
    for check in checks:
        yield from check(status)


def reads(spec: IndicatorSpec, due: Mapping[str, bool], status: Status) -> Iterator[str]:
    """Of those inputs that it has."""
    for key, level in _indicator(spec, status)["inputs"].items():
        if key in due and level is not due[key]:
            text, name = (
                _("{input} is {level}, and should be {due}."),
                f"{spec.name} {key} ({spec.inputs[key]})",
            )
            yield text.format(input=name, level=_LEVELS[level].word, due=_LEVELS[due[key]].word)


def opened(specs: Sequence[IndicatorSpec], status: Status) -> Iterator[str]:
    for spec in specs:
        now = _indicator(spec, status)
        if not now["inputs"]["e1"] or now["red"]:
            yield _("The service does not see that aspect at {signal}.").format(signal=spec.signal)
        yield from _shows(spec, Aspect.BAR, "bar_lit", status)


def closed(spec: IndicatorSpec, status: Status) -> Iterator[str]:
    if not _indicator(spec, status)["red"]:
        yield _("The service does not see that aspect at {signal}.").format(signal=spec.signal)
    yield from _shows(
        spec, Aspect.DARK if spec.mode is Mode.SINGLE else Aspect.FLASHING, "flashing_lit", status
    )


def unlit(specs: Sequence[IndicatorSpec], lamp: str, status: Status) -> Iterator[str]:
    """RSA may be up if the signal has fallen back on its other open lamp."""
    for spec in specs:
        now = _indicator(spec, status)
        is_rsa_due = not set(OPEN).isdisjoint(now["exit_rows"])
        if now["inputs"][lamp] is not False or not (now["inputs"].get("rsa_back", True) or is_rsa_due):
            yield _("{name}: {key} is not seen off, or RSA is up with no lamp lit.").format(
                name=spec.name, key=lamp
            )


def raised(kind: Kind, subject: str, status: Status) -> Iterator[str]:
    if not any((alarm["kind"], alarm["subject"]) == (kind, subject) for alarm in status["alarms"]):
        text = _("This alarm has not come for {subject}: {cause}.")
        yield text.format(subject=subject, cause=wording(kind, language()).cause)
        yield from quiet(status)


def silenced(status: Status) -> Iterator[str]:
    if status["bell"] or not any(quiet(status)):
        yield _("The service has no alarm that was silenced.")


def quiet(status: Status) -> Iterator[str]:
    return _alarms([alarm for alarm in status["alarms"] if not alarm["deliberate"]])


def _shows(spec: IndicatorSpec, aspect: Aspect, witness: str, status: Status) -> Iterator[str]:
    now = _indicator(spec, status)
    if now["aspect"] != aspect:
        text = _("The aspect of {name} is “{aspect}”, and should be “{due}”.")
        yield text.format(name=spec.name, aspect=term(now["aspect"]), due=term(aspect))
    elif (key := "lit" if "lit" in spec.inputs else witness) in spec.inputs and not now["proved"]:
        yield _("{name}: {key} does not bear its aspect out.").format(name=spec.name, key=key)
    yield from _alarms([alarm for alarm in status["alarms"] if alarm["subject"] == spec.name])


def _alarms(alarms: list[dict[str, Any]]) -> Iterator[str]:
    for alarm in alarms:
        what = ": ".join(filter(None, (alarm["subject"], alarm[language()]["cause"])))
        yield _("Alarm: {what}.").format(what=what)


def _indicator(spec: IndicatorSpec, status: Status) -> dict[str, Any]:
    found: dict[str, Any] = next(each for each in status["indicators"] if each["name"] == spec.name)
    return found
