"""Each mistake is planted in a copy of the package, which the real commands then run."""

import argparse
import contextlib
import csv
import io
import shlex
import shutil
import sys
from importlib import import_module
from pathlib import Path

import pytest

import nrs08
from nrs08.cli import main as shipped_nrs08
from nrs08_hil.prove.monitor import Claim

# name: (the file, its text, what takes its place, the part that finds it, the claim, the fewest steps)
# fmt: off
MISTAKES = {
    "red only ends the run": (
        "opening", "rule 4\n            self.erase()", "\n            self.green.end(250)",
        "back-contact", Claim.RED, 4),
    "the back contact is ignored": (
        "values", "bool(self.rcr) or not self.rcr_back", "bool(self.rcr)", "back-contact", Claim.RED, 3),
    "two samples confirm": (
        "opening", "RUN_SAMPLES = 3", "RUN_SAMPLES = 2", "back-contact", Claim.CONFIRMED, 2),
    "the two lamps add up": (
        "opening", "yellow, inputs.e2", "yellow, inputs.e1 or inputs.e2", "signal", Claim.CONFIRMED, 3),
    "confirm_ms is a millisecond short": (
        "opening", ">= run.span_ms", ">= run.span_ms - 1", "back-contact", Claim.CONFIRMED, 3),
    "a run starts at its first request": (
        "opening", "began_ms = now_ms", "began_ms = sampled_ms", "link", Claim.CONFIRMED, 3),
    "hold_ms is a millisecond long": (
        "opening", "timing.hold_ms", "timing.hold_ms + 1", "back-contact", Claim.HOLD, 7),
    "stale_ms has the wrong edge": (
        "opening", "< self.timing.stale_ms", "<= self.timing.stale_ms", "back-contact", Claim.CONFIRMED, 3),
    "a freeze goes unnoticed": (
        "indicator", "if opening.is_stale(now_ms):  #", "if False:  #", "back-contact", Claim.LATCH, 2),
    "a reset needs no proof": (
        "negation", "if is_watched and", "if False and", "relay", Claim.LATCH, 2),
    "RMI is proved at red": (
        "findings", "facts.inputs.red or bool", "bool", "relay", Claim.LATCH, 4),
    "a blind red channel is borne": (
        "findings", " and f.has_rpb", " and False", "two-reds", Claim.LATCH, 7),
    "one sensor speaks too soon": (
        "proving", ">= self.timing.stale_ms + SENSOR_MS", ">= 0", "one-sensor", Claim.SENSOR, 5),
    "a caught E1 still counts": (
        "negation", "e1=False", "e1=True", "back-contact", Claim.CONFIRMED, 10),
    "a dead RSA is latched a millisecond late": (
        "findings", "= 200 ", "= 201 ", "rsa", Claim.WITHDRAWN, 3),
    "the pulse runs on under the bar": (
        "indicator", "not is_open and in_lit_phase", "in_lit_phase", "pulsed", Claim.BOTH, 4),
    "there is no break": (
        "indicator", "< self._timing.break_ms", "< 0", "pulsed", Claim.BREAK, 3),
    "row 14 shows the bar": (
        "rows", 'lamp burnt",    Aspect.DARK', 'lamp burnt",    Aspect.BAR', "flasher", Claim.ASPECT, 5),
    "a sight is missing": (
        "sighting", "(True, False, True): Sight.FLASHING_GREEN,", "", "back-contact", Claim.RUNS, 7),
    "hold_ms cannot bridge a flash": (
        "values", "hold_ms: float = 1000", "hold_ms: float = 800", "flashes", Claim.STEADY, 295),
    "row 3 is never named": (
        "sighting", "False): Sight.GREEN_YELLOW", "False): Sight.GREEN", "rows", Claim.REACHED, 460),
}
# fmt: on
_RELOADED = ("nrs08.", "nrs08_hil.cli", "nrs08_hil.prove")


def output(main, *words):
    with contextlib.redirect_stdout(io.StringIO()) as stream:
        return main(words), stream.getvalue()


@contextlib.contextmanager
def planted(folder, file, *changes):
    """Inside, imports find the copy. Yields its two commands."""
    copy = shutil.copytree(Path(nrs08.__file__).parent, folder / "nrs08") / "core" / f"{file}.py"
    text = copy.read_text(encoding="utf-8")
    for old, new in changes:
        assert text.count(old) == 1
        text = text.replace(old, new)
    copy.write_text(text, encoding="utf-8")

    def unload():
        names = [name for name in sys.modules if name == "nrs08" or name.startswith(_RELOADED)]
        return {name: sys.modules.pop(name) for name in names}

    rig_package = sys.modules["nrs08_hil"]
    modules, attributes = unload(), dict(vars(rig_package))
    translate = argparse._  # the copy of `dispatch` puts in its own
    sys.path.insert(0, str(folder))
    try:
        yield import_module("nrs08_hil.cli").main, import_module("nrs08.cli").main
    finally:
        sys.path.remove(str(folder))
        unload()
        sys.modules.update(modules)
        argparse._ = translate
        vars(rig_package).clear()
        vars(rig_package).update(attributes)


@pytest.mark.long
@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_gets_the_shortest_counter_example_and_replay_reproduces_it(tmp_path, name):
    file, old, new, part, claim, steps = MISTAKES[name]
    trace = tmp_path / "a trace.csv"
    with planted(tmp_path, file, (old, new)) as (rig, controller):
        status, text = output(rig, "prove", "--only", part, "--trace", str(trace))
        assert status == 1
        assert f"at step {steps}: {claim}" in text
        _, *replay = shlex.split(text.partition("To see it: ")[2])
        if claim is Claim.RUNS:
            with pytest.raises(KeyError):
                output(controller, *replay)
            return
        wrong = output(controller, *replay)

    assert len(list(csv.DictReader(trace.read_text().splitlines()))) == steps
    right = output(shipped_nrs08, *replay)
    assert wrong[0] == right[0] == 0
    assert wrong != right or claim in (Claim.BOTH, Claim.LATCH)  # replay prints no flashing output or fault


def test_a_mistake_that_hides_in_a_new_field_is_found(tmp_path):
    changes = [
        ('"confirmed_ms", ', '"reds", "confirmed_ms", '),
        ("self.timing = timing\n", "self.timing = timing\n        self.reds = 0\n"),
        (
            "if inputs.red:  # rule 4",
            "self.reds = min(self.reds + inputs.red, 3)\n        if inputs.red and self.reds < 3:",
        ),
    ]
    with planted(tmp_path, "opening", *changes) as (rig, _):
        status, text = output(rig, "prove", "--only", "back-contact", "--trace", str(tmp_path / "trace.csv"))
    assert status == 1
    assert f"at step 6: {Claim.CONFIRMED}" in text


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("= now_ms\n", "= now_ms + 0\n", "arithmetic on a date"),
        ("= 0, NEVER", "= 0, [NEVER]", "holds a list"),
        ("self.confirmed_ms = NEVER", "self.confirmed_ms = -1e9", "sets a date against"),
    ],
)
def test_what_the_proof_cannot_follow_is_not_proved(tmp_path, old, new, words):
    with planted(tmp_path, "opening", (old, new)) as (rig, _):
        status, text = output(rig, "prove", "--only", "back-contact")
    assert status == 1
    assert "NOT PROVED" in text
    assert words in text


def test_a_suspicion_that_no_clock_bears_out_is_not_proved_and_gives_no_trace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    harmless = "<= self.timing.hold_ms and not now_ms - self.green.began_ms < self.green.samples // 3"
    with planted(tmp_path, "opening", ("<= self.timing.hold_ms", harmless)) as (rig, _):
        monkeypatch.setattr(import_module("nrs08_hil.prove.counter_example"), "_LIMIT_OUTCOMES", 300)
        status, text = output(rig, "prove", "--only", "back-contact")
    assert status == 1
    assert f"NOT PROVED: {Claim.LIT}" in text
    assert not list(tmp_path.glob("*.csv"))


def test_the_shipped_core_passes_and_the_output_says_what_was_explored_and_assumed():
    status, text = output(import_module("nrs08_hil.cli").main, "prove", "--only", "back-contact")
    assert status == 0
    for words in ("any levels of e1, rcr_back", "states and", "transitions", "Assumed:", "in these parts"):
        assert words in text
