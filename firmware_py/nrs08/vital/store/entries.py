"""The store's entries, and how each follows its indicator through edits of the station file."""

import hashlib
from collections.abc import Collection, Set
from typing import NamedTuple

from nrs08.model import Driver, IndicatorSpec, Station

ISOLATED = "isolated"
RESTORED = "restored"  # an isolation that has ended; it is kept until the service has told its observers
ACCEPTED = "accepted"  # a person has put the box in service
RECOVERED = "recovered"  # it came from a backup, and nobody has accepted it since


class Mark(NamedTuple):
    """Tells an indicator by digests of its name and of its bar's output. Either is enough to find it."""

    name: str
    relay: str
    number: str = "0"  # of that output on its device, which is all that a new address leaves

    def fits(self, other: "Mark") -> bool:
        return self.name == other.name or self.relay == other.relay


BOX = Mark("0" * 32, "0" * 32)  # of those two kinds, which belong to no indicator


class Entry(NamedTuple):
    kind: str  # one of the four above, or a latched fault
    since_ms: int  # UTC
    tag: str  # tells it from others of that kind and time
    mark: Mark

    @property
    def origin(self) -> tuple[str, int, str]:
        """The same for an entry and the copies that it has passed on, and for no other."""
        return self.kind, self.since_ms, self.tag


class Note(NamedTuple):
    """What an entry says to people. The entry holds without it."""

    name: str = ""  # of the indicator that it was made for
    by: str = ""
    reason: str = ""
    until_ms: int = 0  # UTC; when it was restored, or when the recovered backup was made


class Acceptance(NamedTuple):
    is_given: bool
    since_ms: int = 0  # UTC; when the box was accepted or recovered, if it ever was
    note: Note = Note()


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:32]


def name_digest(name: str) -> str:
    return digest(f"/{name}")


def mark_of(station: Station, indicator: IndicatorSpec) -> Mark:
    """A serial port goes by its name in the file: an unplugged adapter's real name may pass to another."""
    device = station.devices[indicator.bar_output.device]
    place = f"gpio:{device.chip or 'header'}" if device.driver is Driver.GPIO else device.link
    scope = station.state_dir if device.driver is Driver.SIM else ""  # no other station can share that relay
    relay = digest(f"{scope} {place} {device.unit} {indicator.bar_output.number}")
    return Mark(name_digest(indicator.name), relay, str(indicator.bar_output.number))


def heirs(owner: Mark, known: Set[Mark], present: Collection[Mark]) -> list[Mark]:
    """The indicators that an entry passes to. The store last had `known`, and now has `present`."""
    # A store that knows a mark, and no longer the owner, passed the entry on at an earlier start.
    fitting = [mark for mark in present if mark.fits(owner) and (mark not in known or owner in known)]
    if any(mark.fits(owner) and mark in known for mark in present):
        return fitting
    changed = [mark for mark in present if mark not in known]
    before = {new: old for new in changed for old in known if _is_plainly(old, new, known, present)}
    if owner in before.values():
        return fitting + [mark for mark in changed if mark not in before]
    if owner in known:
        return changed  # any of them may be the owner
    # It had left the file, or its entry is an earlier release's. Only its output shows that it is back.
    names = {mark.name for mark in known}
    if any(mark.relay == owner.relay and mark.name not in names for mark in fitting):
        return fitting
    return fitting + [mark for mark in changed if mark not in before or mark.name not in names]


def _is_plainly(old: Mark, new: Mark, known: Set[Mark], present: Collection[Mark]) -> bool:
    """Whether only its name has changed, or only its address, and neither has changed hands."""
    if old.relay == new.relay:
        return all(mark.name != old.name for mark in present) and all(mark.name != new.name for mark in known)
    return (
        (old.name, old.number) == (new.name, new.number)
        and all(mark.relay != old.relay for mark in present)
        and all(mark.relay != new.relay for mark in known)
    )
