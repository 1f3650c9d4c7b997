"""Two emulated modules wired back to back: one is the controller's, the other the rig's own."""

import re
import shlex
import sys
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from nrs08.files.problems import BadInput
from nrs08.station import load_station, parse_station
from nrs08.station.starter import starter
from nrs08_hil.attach.attachment import BenchError
from nrs08_hil.attach.bench_file import load_bench
from nrs08_hil.drawings.harness import drawing
from nrs08_hil.modules import EmulatedStation, Module, TcpServer
from nrs08_hil.rig import run_rig
from nrs08_wiring import Box, Lamp, build_circuit
from tests.hil.rig.back_to_back import BackToBack
from tests.hil.rig.benches import TOLERANCE_MS, allow_no_excuses, conclusive, other, scenario_file, verdicts
from tests.stations import indicator, station

HARNESS = Path(__file__).parents[3] / "wiring/harness"
BARE = 'e1 = "rig:do0"\ne2 = "rig:do1"\nrcr = "rig:do2"\nrmi = "rig:di0"\n'
LAMPS = 'green = "rig:do0"\nyellow = "rig:do1"\nred = "rig:do2"\n'
SEALED = LAMPS + 'bar_lamp = "rig:di1"\nflashing_lamps = "rig:di2"\n'
TAPPED = SEALED + 'rmi = "rig:di0"\nburn_bar = "rig:do3"\n'


def bench_file(folder, keys, port=5021, head=""):
    path = folder / "bench.toml"
    io = f'[io.rig]\ndriver = "modbus-tcp"\nhost = "127.0.0.1"\nport = {port}\ntimeout_ms = 300\n'
    path.write_text(f'[bench]\n{head}\n{io}[[indicator]]\nname = "S0"\n{keys}')
    return path


class Workshop:
    def __init__(self, folder, stack, text=None):
        self.folder, self.stack = folder, stack
        self.emulated = stack.enter_context(EmulatedStation(parse_station(text or station()), folder))
        self.theirs, self.ours = self.emulated.modules["rack"], Module()
        self.server = stack.enter_context(TcpServer(self.ours))

    def wire_straight(self):
        self.ours.listen(lambda change: self.theirs.set_input(change.coil, change.on))
        self.theirs.listen(lambda change: self.ours.set_input(change.coil, change.on))

    def wire_through_a_box(self):
        done = threading.Event()
        thread = threading.Thread(target=self._be_a_box, args=(done,))
        thread.start()
        self.stack.callback(thread.join)
        self.stack.callback(done.set)

    def _be_a_box(self, done):
        spec = self.emulated.station.indicators[0]
        circuit = build_circuit(self.emulated.station)
        box = Box(circuit, time.monotonic() * 1000)
        while not done.wait(0.002):
            box.advance(time.monotonic() * 1000)
            for coil, colour in enumerate(("green", "yellow", "red")):
                box.set_exit_lamp("S0", colour, self.ours.coil(coil))
            (box.inject if self.ours.coil(3) else box.repair)(circuit.burnt(Lamp("S0", "bar")))
            box.set_output(spec.bar_output, self.theirs.coil(0))
            self.theirs.set_inputs({point.number: box.is_on(point) for point in spec.inputs.values()})
            lamps = (box.is_on(Lamp("S0", key)) for key in ("bar", "flashing"))
            self.ours.set_inputs(dict(enumerate((self.theirs.coil(0), *lamps))))

    def run(self, keys, command, head="", **options):
        bench = bench_file(self.folder, keys, self.server.port, head)
        options = {
            "bench": bench,
            "command": command,
            "tolerance_ms": TOLERANCE_MS,
            "trust_harness": True,
        } | options
        return conclusive(lambda: run_rig(self.emulated.path, **options))


@pytest.fixture
def workshop(tmp_path):
    with ExitStack() as stack:
        yield Workshop(tmp_path, stack)


def test_the_service_passes_bare_and_what_cannot_be_injected_is_not_run(workshop):
    workshop.wire_straight()
    command = shlex.join([sys.executable, "-m", "nrs08", "run", "{station}"])
    record = workshop.run(BARE, command, only=["row 1 to row 9", "reads refused", "silent link"])
    assert verdicts(record) == {
        "row 1 to row 9": "pass",
        "reads refused": "not_run",
        "silent link": "not_run",
    }
    assert (record.verdict_on("rule 8"), record.verdict, record.attachment) == ("not_run", "partial", "wires")
    assert not any(workshop.ours.coil(number) for number in range(3))


def test_the_service_passes_bare_with_the_inputs_and_outputs_of_the_default_box(tmp_path):
    with ExitStack() as stack:
        # A bare bench plays one `alive`, and has no watchdog relay.
        text = re.sub(r'(?m)^((heartbeat|kw_back) .*| +"rack:di15",)', "", starter("tcp"))
        workshop = Workshop(tmp_path, stack, text.replace("S1/3", "S0"))
        workshop.wire_straight()
        station = workshop.emulated.station
        inputs = station.indicators[0].inputs | {"alive": station.devices["rack"].alive[0]}
        keys = [f'{key} = "rig:do{point.number}"' for key, point in inputs.items()]
        keys += [f'{key} = "rig:di{point.number}"' for key, point in station.indicators[0].outputs.items()]
        command = shlex.join([sys.executable, "-m", "nrs08", "run", "{station}"])
        record = workshop.run("\n".join(keys), command, only="row 1 to row 7", trust_harness=False)
    assert (record.verdict, record.harness_checked) == ("pass", True)
    assert record.wires["S0"]["rpb"].edges_ms


def test_a_finished_box_is_judged_by_its_own_lamps(workshop):
    workshop.wire_through_a_box()
    record = workshop.run(
        TAPPED, other("Correct"), only=["row 12 in row 1", "row 13 in row 1"], trust_harness=False
    )
    assert verdicts(record) == {"row 12 in row 1": "pass", "row 13 in row 1": "not_run"}
    assert "e1" not in record.wires["S0"]  # the plant's own box is no part of this record
    assert (record.harness_checked, record.bench_file, len(record.bench_sha256)) == (True, "bench.toml", 64)


def test_a_harness_that_is_not_plugged_in_is_the_benchs_fault(workshop):
    record = workshop.run(BARE, other("Correct"), "start_s = 0", only="row 1", trust_harness=False)
    assert (record.exit_status, record.broken, record.norm_verdict) == (3, (), "void")
    assert record.bench_error.endswith("S0: rig:do0 -> e1, rig:di0 <- rmi")


@pytest.mark.parametrize("side", ["gpio", "rtu"])
def test_the_rig_cuts_the_power_and_sees_the_heartbeat_stop(side, tmp_path):
    with ExitStack() as stack:
        bench = BackToBack(side, 1, tmp_path, stack)
        options = {"scenarios": scenario_file(tmp_path, "green", "kill controller"), "trust_harness": True}
        record = conclusive(lambda: bench.run(tolerance_ms=TOLERANCE_MS, **options))
        assert bench.controller.log().count("starting:") >= 2
    assert (record.verdict, record.verdict_on("rule 8")) == ("pass", "pass")
    assert record.wires["S0"]["bar_lamp"].edges_ms  # which the box allows only while the heartbeat is heard


@pytest.mark.parametrize(
    ("keys", "status", "remarks"),
    [(TAPPED, 1, ["harness_trusted"]), (SEALED, 0, ["sealed", "harness_trusted"])],
)
def test_only_a_tap_on_the_output_shows_what_the_relays_hide(
    workshop, keys, status, remarks, tmp_path, monkeypatch
):
    if status:
        allow_no_excuses(monkeypatch)
    workshop.wire_through_a_box()
    scenario = scenario_file(tmp_path, "yellow and red,,600")
    record = workshop.run(keys, other("IgnoresRed"), scenarios=scenario)
    assert (record.exit_status, [key for key, _ in record.remarks]) == (status, remarks)


def test_a_switch_on_the_bench_cuts_the_link(workshop, tmp_path):
    workshop.wire_straight()
    link = workshop.emulated.servers["rack"]
    workshop.ours.listen(lambda change: change.coil == 9 and (link.cut if change.on else link.restore)())
    scenario = scenario_file(tmp_path, "green", "unplug link", "restore link")
    record = workshop.run(BARE, other("Correct"), 'cut_link = "rig:do9"', scenarios=scenario)
    assert [check.flaw for check in record.results[0].checks] == [None] * 3


def test_the_rigs_own_module_failing_is_the_benchs_fault(workshop):
    workshop.wire_straight()
    workshop.theirs.listen(lambda _: threading.Thread(target=workshop.server.cut).start())
    record = workshop.run(BARE, other("Correct"), only="row 1")
    assert (record.exit_status, verdicts(record)) == (3, {"row 1": "void"})
    assert "the rig's own I/O failed" in record.bench_error
    with pytest.raises(BenchError, match="does not answer"):
        workshop.run(BARE, None, only="row 1")


@pytest.mark.parametrize(
    ("keys", "port", "message"),
    [
        (BARE.replace("do1", "do0"), 5021, r"bench.toml:11: .* e2: rig:do0 is already wired"),
        (BARE.replace('rcr = "rig:do2"\n', ""), 5021, "rcr is missing"),
        (BARE.replace("di0", "do7"), 5021, "rig:do7 is not an input"),
        (SEALED.replace("yellow", "yelow"), 5021, 'yelow: is not a known key here. Fix: write "yellow"'),
        (BARE + '[[indicator]]\nname = "S7"\n', 5021, 'has no indicator "S7"'),
        (BARE + '[[indicator]]\nname = "s0"\n' + BARE, 5021, "on the bench twice"),
        (BARE, 5020, "is one of the station's own modules"),
    ],
)
def test_a_wrong_bench_file_gets_its_place_and_cause(keys, port, message, tmp_path):
    with pytest.raises(BadInput, match=message):
        load_bench(bench_file(tmp_path, keys, port), parse_station(station(indicator(0), indicator(1))))


def test_the_harness_drawing_is_up_to_date():
    drawn = drawing(HARNESS)
    assert drawn == (HARNESS / "harness.svg").read_text(encoding="utf-8"), "run `make generate`"
    bench = load_bench(HARNESS / "bench.toml", load_station(HARNESS.parent / "boxes/gpio/station.toml"))
    assert all(f">{point}<" in drawn for kind in (True, False) for point in bench.points(outputs=kind))


def test_no_script_under_wiring_escapes_the_import_contracts():
    wiring = HARNESS.parent
    assert {path.relative_to(wiring).parts[0] for path in wiring.rglob("*.py")} == {"nrs08_wiring"}
