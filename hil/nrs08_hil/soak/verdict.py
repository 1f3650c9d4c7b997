"""What a soak's outcome amounts to."""

from collections import Counter
from collections.abc import Iterator

from nrs08.cli.dispatch import Exit
from nrs08.files.problems import printable
from nrs08_hil.soak.run import SoakRun

GROWTH_MB = 2
MOST_UNSTEADY = 0.25
_MOST_LISTED = 30


def checks(outcome: SoakRun) -> Iterator[tuple[Exit, str]]:
    """A bar that the machine made drop has a cause. One that it may have kept lit leaves a doubt."""
    counts = Counter((finding.is_lit, bool(finding.stall_ms)) for finding, _, _ in outcome.findings)
    for is_lit, name in ((True, "wrong-side outputs"), (False, "blinks without a cause")):
        own, slipped = counts[is_lit, False], counts[is_lit, True]
        in_doubt = not outcome.bars or (slipped and is_lit)
        more = f", and {slipped} more while the machine stalled" if slipped else ""
        yield Exit.FAILED if own else Exit.HARDWARE if in_doubt else Exit.GOOD, f"{name}: {own}{more}"
    stalls = f"stalls in {outcome.unsteady:.0%} of the run, the longest of {outcome.lost_ms:.0f} ms"
    yield Exit.HARDWARE if outcome.unsteady > MOST_UNSTEADY else Exit.GOOD, f"a steady machine: {stalls}"
    if outcome.memory_mb:
        warm, last = outcome.memory_mb
        text = f"memory: {warm:.1f} MB once warm, {last:.1f} MB at the end; it may grow by {GROWTH_MB}"
        yield Exit.FAILED if last - warm > GROWTH_MB else Exit.GOOD, text
    else:
        yield Exit.HARDWARE, "memory: the run was too short to tell"
    if outcome.quit_status is not None:
        yield Exit.FAILED, f"the service ended by itself, with status {outcome.quit_status}"
    said = " ".join(map(printable, outcome.audit.stdout.splitlines()[-5:]))
    yield Exit.FAILED if outcome.audit.returncode else Exit.GOOD, f"nrs08 audit: {said}"


def exit_status(outcome: SoakRun) -> Exit:
    found = {status for status, _ in checks(outcome)}
    return next((worst for worst in (Exit.FAILED, Exit.HARDWARE) if worst in found), Exit.GOOD)


def lines(outcome: SoakRun) -> Iterator[str]:
    minutes = outcome.took_ms / 60_000
    yield f"{minutes:.1f} minutes. Bars lit: {outcome.bars}. Faults: {len(outcome.troubles)}."
    gravest = sorted(outcome.findings, key=lambda f: (bool(f[0].stall_ms), not f[0].is_lit))
    for finding, indicator, trouble in gravest[:_MOST_LISTED]:
        what = "RMI up when it must not be" if finding.is_lit else "RMI down at an open signal"
        line = f"  {finding.start_ms / 1000:.3f} s, {indicator}: {what}"
        line += f" for {finding.end_ms - finding.start_ms:.0f} ms"
        if finding.stall_ms:
            line += f" (machine stalled {finding.stall_ms:.0f} ms)"
        if trouble:
            times = f"{trouble.start_ms / 1000:.3f} to {trouble.end_ms / 1000:.3f} s"
            line += f"; latest fault {times}, {trouble.what}"
        yield line
    words = {Exit.GOOD: "holds ", Exit.FAILED: "FAILED", Exit.HARDWARE: "unsure"}
    for status, text in checks(outcome):
        yield f"{words[status]}  {text}"
