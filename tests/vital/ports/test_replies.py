"""Each request gets one reply that counts, down to its last byte and millisecond. In virtual time."""

import math
from dataclasses import replace

import pytest

from nrs08.files.causes import english
from nrs08.vital.link.wire import Frame, Job
from nrs08.vital.ports.modbus.frames import request_for
from nrs08.vital.ports.port import DeviceFault, Outdated, Refused, Silent, Unmapped
from tests.stations import indicator, station
from tests.vital.ports.wire import LINKS, Wire, envelope

EACH_LINK = pytest.mark.parametrize("link", LINKS)
ECHOING = "handle_local_echo = true\n"
WRONG_KIND = "the reply has the wrong function, length or address"
CORRUPT = "the reply is corrupt"


@pytest.fixture
def connect():
    return lambda keys, *indicators: Wire(station(*indicators, rack=LINKS.get(keys, keys)))


def fault_of(action, *arguments):
    """Its kind, and what went wrong, without the request before that and the detail and fix after."""
    with pytest.raises(DeviceFault) as raised:
        action(*arguments)
    return type(raised.value), english(raised.value.cause).split(": ", 1)[-1].partition("; ")[0]


def read_fault(wire):
    return fault_of(wire.device.read)[1]


def answer_with(wire, pdu):
    wire.answer = lambda request, _: [(1, envelope(request, bytes.fromhex(pdu), wire.rtu))]


def test_each_request_and_the_reply_it_expects():
    expected = {
        Frame(Job.READ_INPUTS, 0x100, 0xFF << 2): ("0201020008", "0201", 1),
        Frame(Job.READ_INPUTS, 0x102, 0x1FF): ("0201020009", "0202", 2),
        Frame(Job.READ_INPUTS, 0x102, 2**72 - 1): ("0201020048", "0209", 9),
        Frame(Job.READ_COILS, 0x101, 0xFF << 1): ("0101020008", "0101", 1),
        Frame(Job.READ_COILS, 0x102, 0x1FF): ("0101020009", "0102", 2),
        Frame(Job.READ_WATCHDOG, 0x102, 0, 500): ("0301020001", "0302", 2),
        Frame(Job.READ_SETTING, 0x102): ("0301020001", "0302", 2),
        Frame(Job.WRITE_COILS, 0x100, 0b11100, 0b10100): ("0f010200030105", "0f01020003", 0),
        Frame(Job.WRITE_REGISTER, 0x102, 0, 0x304): ("0601020304", "0601020304", 0),
        Frame(Job.PULSE_COIL, 0x100, 1 << 2, 0x304): ("0501020304", "0501020304", 0),
    }
    for frame, parts in expected.items():
        pdu, head, size = request_for(frame)
        assert (pdu.hex(), head.hex(), size) == parts


@EACH_LINK
@pytest.mark.parametrize("size", [1, 99])
def test_a_reading_is_dated_by_its_request_and_holds_only_its_own_bits(connect, link, size):
    wire = connect(link, indicator(slot=1))
    wire.inputs = 0b1110_1111
    wire.answer = lambda _, reply: [(5, reply[at : at + size]) for at in range(0, len(reply), size)]
    for _ in range(2):
        wire.time_ms += 50
        assert wire.device.read() == (wire.time_ms - 5, wire.time_ms, 0b10_1000)


@EACH_LINK
def test_a_change_to_any_byte_of_a_reply_is_a_fault(connect, link):
    wire = connect(link)
    for place in range(6 if wire.rtu else 9):  # on TCP, the one byte of data has no check of ours
        wire.answer = lambda _, reply, at=place: [(1, reply[:at] + bytes([reply[at] ^ 4]) + reply[at + 1 :])]
        named = {} if wire.rtu else {0: "has transaction", 1: "has transaction", 6: "is from unit 5, not 1"}
        usual = WRONG_KIND if place in (7, 8) else CORRUPT
        assert named.get(place, usual) in read_fault(wire)


@EACH_LINK
def test_a_short_reply_is_a_fault_and_on_tcp_a_wrong_one_is_known_by_its_first_two_bytes(connect, link):
    wire = connect(link)
    for size in range(6 if wire.rtu else 10):
        wire.answer = lambda _, reply, size=size: [(1, reply[:size])] if size else []
        assert read_fault(wire) == ("the reply was cut short" if size else "no reply")
    if not wire.rtu:
        wire.answer = lambda _, reply: [(1, reply[:7] + b"\1\1")]
        assert read_fault(wire) == WRONG_KIND
    wire.answer = lambda *_: [(1, b"")]
    assert read_fault(wire) == "the other end is gone"


@EACH_LINK
def test_the_acknowledgement_of_another_write_is_a_fault(connect, link):
    wire = connect(link)
    answer_with(wire, "0f00010001")
    assert fault_of(wire.device.write, 0) == (DeviceFault, "the reply acknowledges another write")


@EACH_LINK
def test_an_exception_is_named(connect, link):
    wire = connect(link)
    reasons = {
        1: "illegal function",
        2: "illegal address",
        3: "illegal value",
        4: "device failure",
        5: "still at work",
        6: "busy",
        7: "unknown",
        10: "gateway path unavailable",
        11: "no answer behind the gateway",
    }
    for code, reason in reasons.items():
        answer_with(wire, f"82{code:02x}")
        kind = {2: Unmapped, 5: DeviceFault, 6: DeviceFault, 10: Silent, 11: Silent}.get(code)
        assert fault_of(wire.device.read) == (kind or Refused, f"exception {code} ({reason})")
    answer_with(wire, "8102")
    assert read_fault(wire) == WRONG_KIND


def test_transactions_count_from_1_and_start_again_after_65535(connect):
    wire = connect("tcp")
    wire.device.read()
    wire.device.port._transaction = 0xFFFE
    wire.device.read()
    wire.device.read()
    assert [request[:2].hex() for request in wire.requests] == ["0001", "ffff", "0001"]


@pytest.mark.parametrize(("link", "waited_ms"), [("tcp", 90), ("rtu", 90 + (8 + 6) * 10 / 19.2)])
def test_a_silent_unit_is_given_up_on_time(connect, link, waited_ms):
    wire = connect(LINKS[link] + "timeout_ms = 90\n")
    wire.answer, start_ms = lambda *_: [], wire.time_ms
    assert fault_of(wire.device.read) == (Silent, "no reply")
    assert wire.time_ms - start_ms == pytest.approx(waited_ms)


@EACH_LINK
def test_after_a_fault_a_connection_is_made_anew_and_a_serial_line_is_left_quiet(connect, link):
    wire = connect(LINKS[link] + "timeout_ms = 90\n")
    answer, wire.answer = wire.answer, lambda *_: []
    read_fault(wire)
    assert (wire.closings, wire.discards) == ((0, 1) if link == "rtu" else (1, 0))
    wire.answer, failed_ms = answer, wire.time_ms
    assert wire.device.write(0).requested_ms - failed_ms == pytest.approx(30 if wire.rtu else 0)


@EACH_LINK
def test_only_an_rtu_reply_is_dated_by_the_oldest_like_request_that_went_unanswered(connect, link):
    wire = connect(link)
    answer, wire.answer, first_ms = wire.answer, lambda *_: [], wire.time_ms
    read_fault(wire)
    read_fault(wire)
    wire.answer = answer
    assert wire.device.read().requested_ms == (first_ms if wire.rtu else wire.time_ms - 1)


@pytest.mark.parametrize(("after_ms", "is_behind"), [(0, True), (199, True), (200, False)])
def test_after_a_timeout_each_rtu_reply_may_be_the_one_before_for_a_while(connect, after_ms, is_behind):
    wire = connect("rtu")
    answer, wire.answer = wire.answer, lambda *_: []
    read_fault(wire)
    wire.answer = answer
    wire.time_ms = wire.device.read().received_ms - 1 + after_ms
    before_ms = wire.device.read().received_ms
    assert (wire.device.read().requested_ms < before_ms) == is_behind


def test_a_reply_to_a_later_request_shows_that_an_earlier_one_is_not_coming(connect):
    wire = connect("rtu")
    answer, wire.answer = wire.answer, lambda *_: []
    read_fault(wire)
    wire.answer = answer
    wire.device.write(0)
    for _ in range(2):
        assert wire.device.read().requested_ms == wire.time_ms - 1


def test_a_reply_from_another_unit_does_not_show_that(connect):
    wire = connect("rtu")
    answer, wire.answer, first_ms = wire.answer, lambda *_: [], wire.time_ms
    read_fault(wire)
    wire.answer, plan = answer, wire.device.plan
    wire.device.port.exchange(replace(plan.spec, unit=2), plan.reads[0], math.inf)
    assert wire.device.read().requested_ms == first_ms


def test_an_unanswered_write_does_not_age_a_reading(connect):
    wire = connect("rtu")
    answer, wire.answer = wire.answer, lambda *_: []
    fault_of(wire.device.write, 0)
    wire.answer = answer
    assert wire.device.read().requested_ms == wire.time_ms - 1


def test_the_next_rtu_request_waits_for_the_gap_after_the_reply(connect):
    wire = connect("rtu")
    wire.device.read()
    heard_ms = wire.time_ms
    assert wire.device.read().requested_ms == pytest.approx(heard_ms + 3.5 * 10 / 19.2)


def test_an_adapters_echo_is_checked_and_is_never_the_reply(connect):
    wire = connect(LINKS["rtu"] + ECHOING)
    wire.inputs = 1
    wire.answer = lambda request, reply: [(1, request[:3]), (1, request[3:] + reply)]
    assert wire.device.read().value == 1
    wire.device.write(0)
    wire.answer = lambda request, _: [(1, request)]
    assert read_fault(wire) == "no reply"
    wire.answer = lambda _, reply: [(1, reply)]
    assert read_fault(wire) == "the adapter's echo is missing or differs"


@EACH_LINK
def test_a_reply_that_rightly_repeats_its_request_is_no_echo(connect, link):
    wire = connect(link)
    wire.device.exchange(*wire.device.plan.arming)
    assert wire.registers == {100: 500}


def test_a_request_that_cannot_leave_in_time_is_not_sent_and_upsets_nothing(connect):
    wire = connect("tcp")
    wire.device.write(1, wire.time_ms)
    assert fault_of(wire.device.write, 1, wire.time_ms - 0.5)[0] is Outdated
    assert (len(wire.requests), wire.closings) == (1, 0)


def test_a_line_that_never_falls_silent_is_a_fault(connect):
    wire = connect("rtu")
    wire.answer = lambda _, reply: [(1, reply), *((2 + n, b"U") for n in range(200))]
    wire.device.read()
    assert read_fault(wire) == "the line never falls silent"
    assert len(wire.requests) == 1


def test_the_first_byte_holds_the_lowest_inputs(connect):
    wire = connect("tcp", indicator(rcr="rack:di9"))
    wire.inputs = 0b10_0000_0001
    assert wire.device.read().value == wire.inputs


def test_a_true_reply_whose_checksum_looks_like_its_requests_data_is_taken(connect):
    wire = connect(LINKS["rtu"] + "unit = 62\n", *(indicator(n, rmi=f"rack:do{21 + n}") for n in range(3)))
    wire.device.write(1 << 21)
    (request,) = wire.requests
    assert envelope(request, request[1:6], rtu=True) == request[:8]


def test_only_a_reply_that_repeats_its_whole_start_unexpectedly_is_called_an_echo(connect):
    wire = connect("rtu")
    wire.answer = lambda request, _: [(1, request[:7] + b"\xff")]
    assert fault_of(wire.device.write, 0)[1] == CORRUPT
    wire = connect(LINKS["rtu"] + ECHOING)
    wire.answer = lambda request, _: [(1, request * 2)]
    assert fault_of(wire.device.write, 0)[1] == CORRUPT
