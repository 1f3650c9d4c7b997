"""How a test stands, and when the next is due, in words."""

import time
from collections.abc import Iterator

from nrs08.files.foreign import said
from nrs08.files.words import _, ngettext
from nrs08.model import Station
from nrs08.observe.recorder.moments import local_time
from nrs08.site.commission.resume import is_outdated
from nrs08.site.commission.sheet import Binder, Outcome, Sheet


def verdict(sheet: Sheet) -> str:
    if failed := sheet.count(Outcome.FAILED):
        return ngettext("FAILED: {count} step failed.", "FAILED: {count} steps failed.", failed).format(
            count=failed
        )
    if left := sum(line.result is None for line in sheet.lines):
        return ngettext(
            "UNFINISHED: {count} step is left.", "UNFINISHED: {count} steps are left.", left
        ).format(count=left)
    if skipped := sheet.count(Outcome.SKIPPED):
        text = ngettext(
            "PARTIAL: {count} step of {all} was skipped.",
            "PARTIAL: {count} steps of {all} were skipped.",
            skipped,
        )
        return text.format(count=skipped, all=len(sheet.lines))
    return _("PASSED: all {count} steps.").format(count=len(sheet.lines))


def standing(station: Station) -> Iterator[str]:
    """For `nrs08 status`."""
    binder = Binder(station)
    try:
        numbers = binder.numbers()
    except OSError as error:
        yield _("The tests' records cannot be read: {cause}.").format(cause=said(error.strerror))
        return
    for number in numbers:
        if (sheet := binder.read(number)) is None:
            yield _("Test {number} cannot be read.").format(number=number)
        elif (tested := sheet.tested) and (due := sheet.due):
            yield _("Last test, on {day}: {verdict}").format(day=f"{tested:%d/%m/%Y}", verdict=verdict(sheet))
            if is_outdated(station, sheet):
                yield _("The station file has changed since that test. Run nrs08 commission.")
            if due < local_time(time.time() * 1000).date():
                text = _("The next test is OVERDUE since {day}. Run nrs08 commission --periodic.")
            else:
                text = _("The next test is due by {day}.")
            yield text.format(day=f"{due:%d/%m/%Y}")
            return
        elif number == numbers[0]:
            yield _("Test {number}: {verdict}").format(number=number, verdict=verdict(sheet))
    yield _("No finished test is recorded. Run nrs08 commission.")
