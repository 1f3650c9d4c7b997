import itertools

import pytest

from nrs08.core import ROWS, Aspect, Fault, Inputs, Mode
from nrs08.core.machine import MACHINE
from tests.core.clockwork import GREEN, RED, Clockwork
from tests.norm import CLOSED_ROWS, EXIT_ROWS, OPEN_ROWS, lamps

FITS = {1: (1,), 2: (2, 10), 3: (3,), 4: (4,), 5: (5,), 8: (8,), 9: (9,), 10: (2, 10)}
FITS |= dict.fromkeys((6, 7, 11), (6, 7, 11))


def proved(clockwork, row, *, bar_lamp=True, flashing_lamps=True, flasher=True, sense=True):
    """A row's inputs, with proving inputs that follow the core's own output."""

    def inputs(offset_ms):
        pulse = flasher and (clockwork.now_ms + offset_ms) % 1000 < 500
        rmi = clockwork.core.decision.rmi
        return Inputs(
            **lamps(row, offset_ms),
            bar_lit=rmi and bar_lamp,
            flashing_lit=not rmi and pulse and flashing_lamps,
            flasher=pulse if sense else None,
        )

    return inputs


def test_the_table_has_the_norms_sixteen_rows_and_the_machine_a_state_for_each():
    aspects = "bar " * 5 + "flashing " * 4 + "bar flashing dark bar dark bar dark"
    assert [(row.number, row.aspect) for row in ROWS] == list(enumerate(aspects.split(), 1))
    in_states = {int(n) for state in MACHINE.states for n in state.split("|") if n.isdigit()}
    assert in_states == set(range(1, 17))


def test_the_machine_has_no_unguarded_shortcuts():
    assert not [name for name in MACHINE.events if name.startswith("to_")]


@pytest.mark.parametrize(("before", "row"), list(itertools.product(EXIT_ROWS, repeat=2)))
def test_each_row_after_every_other(before, row):
    clockwork = Clockwork()
    clockwork.run(2000, lambda t: Inputs(**lamps(before, t)))
    decision = clockwork.settle(lambda t: Inputs(**lamps(row, t)))
    assert decision.rmi == (row in OPEN_ROWS)
    assert decision.aspect == ("bar" if row in OPEN_ROWS else "flashing")
    assert decision.rows == decision.exit_rows == FITS[row]
    assert not decision.proved
    assert not decision.flashing


@pytest.mark.parametrize("row", [4, 5])
@pytest.mark.parametrize("rate", range(45, 81, 5))
@pytest.mark.parametrize("scan_ms", [1, 5, 35, 90])
def test_the_bar_is_steady_while_the_signal_flashes(row, rate, scan_ms):
    rmi = Clockwork(scan_ms=scan_ms).rmi(9000, lambda t: Inputs(**lamps(row, t, rate)))
    first = rmi.index(True)
    assert first * scan_ms <= 200 + scan_ms
    assert all(rmi[first:])


def test_green_with_red_flashes_and_fits_no_row():
    clockwork = Clockwork()
    clockwork.settle(GREEN)
    decision = clockwork.run(5, Inputs(e1=True, rcr=True))[0]
    assert (decision.rmi, decision.aspect, decision.state, decision.rows) == (
        False,
        "flashing",
        "green_red",
        (),
    )


def test_the_white_input_separates_row_6_even_when_it_flashes():
    clockwork = Clockwork()
    flashing_white = clockwork.run(4000, lambda t: RED._replace(white=t % 1334 < 667))
    assert {decision.rows for decision in flashing_white} == {(6,)}
    assert clockwork.settle(RED._replace(white=False)).rows == (7, 11)


def test_contact_bounce_is_not_named_a_flash():
    decisions = Clockwork().run(3000, lambda t: GREEN._replace(e1=t % 500 < 480))
    assert {decision.rows for decision in decisions[40:]} == {(1,)}


@pytest.mark.parametrize("row", EXIT_ROWS)
def test_sound_lamps_are_proved_with_no_fault(row):
    clockwork = Clockwork()
    decisions = clockwork.run(3000, proved(clockwork, 7)) + clockwork.run(4000, proved(clockwork, row))
    assert not any(decision.faults for decision in decisions)
    assert decisions[-1].proved
    assert decisions[-1].rows == FITS[row]


FAULT_ROWS = [
    (12, "bar_lamp", OPEN_ROWS, Aspect.DARK),
    (13, "flashing_lamps", OPEN_ROWS, Aspect.BAR),
    (14, "flashing_lamps", CLOSED_ROWS, Aspect.DARK),
    (15, "flasher", OPEN_ROWS, Aspect.BAR),
    (16, "flasher", CLOSED_ROWS, Aspect.DARK),
]


@pytest.mark.parametrize("mode", [Mode.UNIVERSAL, Mode.DIRECT])
@pytest.mark.parametrize(
    ("row", "part", "position", "aspect"),
    [(row, part, position, aspect) for row, part, positions, aspect in FAULT_ROWS for position in positions],
)
def test_each_fault_row_in_each_position(row, part, position, aspect, mode):
    clockwork = Clockwork(mode=mode)
    clockwork.run(2300, proved(clockwork, 7))
    clockwork.run(3000, proved(clockwork, 7, **{part: False}))
    decision = clockwork.settle(proved(clockwork, position, **{part: False}))
    assert (decision.state, decision.rows, decision.aspect) == (str(row), (row,), aspect)
    assert decision.exit_rows == FITS[position]
    assert decision.rmi == (position in OPEN_ROWS), "a lamp fault never selects the other aspect"


def test_a_fault_is_remembered_until_its_lamp_is_seen_to_work():
    clockwork = Clockwork()
    clockwork.settle(proved(clockwork, 1, bar_lamp=False))
    closed = clockwork.settle(proved(clockwork, 7, bar_lamp=False))
    assert (closed.rows, closed.aspect, closed.faults) == ((6, 7, 11), "flashing", {Fault.BAR_LAMP})
    assert not clockwork.settle(proved(clockwork, 1)).faults


def test_without_the_flashers_sense_both_causes_are_reported():
    clockwork = Clockwork()
    assert clockwork.settle(proved(clockwork, 7, flasher=False, sense=False)).rows == (14, 16)
    assert clockwork.settle(proved(clockwork, 1, flasher=False, sense=False)).rows == (13, 15)


def test_single_mode_is_bar_or_dark():
    clockwork = Clockwork(mode=Mode.SINGLE)
    assert [clockwork.settle(inputs).aspect for inputs in (RED, GREEN, None)] == ["dark", "bar", "dark"]
