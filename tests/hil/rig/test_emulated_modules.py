"""Short real-time runs. `make conformance` runs the whole suite."""

import os
import re
import shlex
import signal
import socket
import struct
import subprocess
import sys
import time

import pytest

from nrs08.files.problems import BadInput
from nrs08.station import load_station, parse_station
from nrs08_hil.attach.link_faults import upset_links
from nrs08_hil.attach.lost_time import RunQueues
from nrs08_hil.modules import EmulatedStation
from nrs08_hil.rig import run_rig
from nrs08_hil.scenario.model import Upset
from tests.hil.rig.benches import TOLERANCE_MS, allow_no_excuses, conclusive, other, scenario_file, verdicts
from tests.stations import TCP, indicator, station
from tests.waiting import PATIENCE_S, wait_until

RIG = [sys.executable, "-m", "nrs08_hil"]


def run(*arguments, **options):
    return conclusive(lambda: run_rig(*arguments, tolerance_ms=TOLERANCE_MS, **options))


@pytest.fixture
def own_station(tmp_path):
    """A station at a port that is ours for the whole test, and free for the rig to listen on."""
    with socket.socket() as reserved:
        reserved.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        reserved.bind(("127.0.0.1", 0))
        path = tmp_path / "station.toml"
        path.write_text(station(rack=TCP.replace("5020", str(reserved.getsockname()[1]))))
        yield path


@pytest.mark.parametrize(
    ("link", "fault"), [("tcp", "stopped"), ("rtu", "one corrupt frame"), ("gpio", "frozen")]
)
def test_the_service_passes_on_each_kind_of_io(link, fault):
    only = ["row 1 to row 9", "row 7 to row 10", "confirmation", fault]
    assert verdicts(run(link=link, only=only)) == dict.fromkeys(only, "pass")


def test_the_service_passes_where_the_inputs_are_in_a_register():
    unipi = TCP.replace("watchdog_register = 100", 'profile = "unipi-neuron"\ndead_man_seen_ms = 500')
    record = run(parse_station(station(rack=unipi)), only=["reads refused"])
    assert verdicts(record) == {"reads refused": "pass"}


@pytest.mark.parametrize("upset", [Upset.REFUSE_READS, Upset.LOSE_FRAME, Upset.CORRUPT_FRAME])
@pytest.mark.parametrize("function", [1, 2, 3, 4])
def test_a_fault_of_the_reads_strikes_the_inputs_and_nothing_else(tmp_path, function, upset):
    (tmp_path / "own.toml").write_text(f"input_function = {function}\ninput_address = 200\n")
    (tmp_path / "station.toml").write_text(station(rack=f'{TCP}profile = "own.toml"\n'))
    with EmulatedStation(load_station(tmp_path / "station.toml"), tmp_path / "moved") as emulated:
        upset_links(emulated, upset)
        reads = ((1, 0), (3, 100), (function, 200))  # the coils, the watchdog, the inputs
        faults = [emulated.modules["rack"].handle(struct.pack(">BHH", *read, 1))[1] for read in reads]
    assert [fault is not None for fault in faults] == [False, False, True]


@pytest.mark.long
def test_the_latch_of_a_lasting_false_red_is_not_held_against_the_next_scenario():
    only = ["alarm for the red contacts", "stuck sensor"]
    record = run(parse_station(station(indicator(rcr_back="rack:di9"))), only=only)
    assert verdicts(record) == dict.fromkeys(only, "pass")


def test_the_services_alarms_and_its_latch_are_judged(tmp_path):
    steps = (
        "weld rmi,,rmi_stuck_up",
        "reset latches,300,rmi_stuck_up",
        "mend,200",
        "dark,stale + 300",
        "reset latches,,none",
        "green",
    )
    path = scenario_file(tmp_path, *steps, header="do,for_ms,alarm")
    record = run(parse_station(station(indicator(rmi_back="rack:di9"))), scenarios=path)
    checks = record.results[0].checks
    assert [c.alarms_seen for c in checks if c.alarms_due] == [("rmi_stuck_up",), ("rmi_stuck_up",), ()]
    assert (record.verdict, checks[-1].proves) == ("pass", "row 1")


def test_another_controller_passes_at_the_stations_own_addresses(own_station):
    words = shlex.split(other("Correct"))[:-1]
    command = shlex.join(["sh", "-c", f'{shlex.join(words)} "$NRS08_STATION"; true'])
    record = run(own_station, command=command, only="killed")
    assert verdicts(record) == {"killed": "pass"}


def test_a_controller_that_does_not_arm_a_restarted_module_breaks_rule_8(tmp_path, monkeypatch):
    allow_no_excuses(monkeypatch)
    steps = ("restart modules,,200,any", "green,,,,,recover", "freeze controller,,dead_man + 50")
    record = run(
        parse_station(station()), command=other("ArmsOnce"), scenarios=scenario_file(tmp_path, *steps)
    )
    assert record.exit_status == 1
    assert "rule 8" in record.broken


def test_a_controller_with_no_dead_man_fails_the_projects_rules_and_no_row(monkeypatch):
    allow_no_excuses(monkeypatch)
    record = run(parse_station(station()), command=other("NoDeadMan"), only="silent link")
    assert (record.rules_verdict, record.norm_verdict, record.exit_status) == ("fail", "partial", 1)
    assert "rule 8" in record.broken


def test_a_controller_that_ends_at_its_start_is_exit_3_with_its_words():
    record = run_rig(command="sh -c 'echo no licence; exit 7'", only="row 1")
    assert (record.exit_status, verdicts(record)) == (3, {"row 1": "void"})
    assert record.bench_error.endswith("with status 7\nno licence")


def test_a_command_is_not_started_against_modules_that_may_be_real(tmp_path):
    spec = parse_station(station(rack=TCP.replace("127.0.0.1", "192.0.2.10")))
    with pytest.raises(BadInput, match=r"will not emulate a module at .* --any-address"):
        run_rig(spec, command=f"touch {tmp_path}/started", only="row 1")
    assert not (tmp_path / "started").exists()


def test_a_rig_that_keeps_losing_time_says_so_and_blames_no_one(tmp_path):
    path = scenario_file(tmp_path, "green,,400,bar,,1")  # a limit that nothing could meet
    command = [*RIG, "test", "--scenario", str(path), "--command", other("Correct")]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as rig:
        while rig.poll() is None:
            for number, pause_s in ((signal.SIGSTOP, 0.06), (signal.SIGCONT, 0.3)):
                rig.send_signal(number)
                time.sleep(pause_s)
        assert (rig.returncode, "timing slipped" in rig.stdout.read()) == (3, True)


def test_the_time_a_controller_waits_for_a_processor_is_seen():
    core = min(os.sched_getaffinity(0))
    spin = f"import os\nos.sched_setaffinity(0, [{core}])\nos.fork()\nwhile True: pass"
    with subprocess.Popen([sys.executable, "-c", spin], process_group=0) as rivals:
        try:
            queues = RunQueues()

            def has_waited():
                now_ms = time.monotonic() * 1000
                queues.sample(now_ms, 0, rivals.pid)
                return queues.losses.worst_ms(0, now_ms, 100) > 30

            assert wait_until(has_waited)
        finally:
            os.killpg(rivals.pid, signal.SIGKILL)


def test_ending_the_rig_ends_its_controller(tmp_path):
    pid_file = tmp_path / "pid"
    command = shlex.join(["sh", "-c", f"echo $$ > {pid_file}; exec {other('Correct')}"])
    with subprocess.Popen([*RIG, "test", "--command", command], stdout=subprocess.DEVNULL) as rig:
        pid = int(wait_until(lambda: pid_file.exists() and pid_file.read_text()))
        rig.terminate()
        assert rig.wait(PATIENCE_S) == 130
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)


_TOLD_TO_STOP_AS_IT_STARTS_ONE = """
import signal, subprocess, sys
from nrs08_hil.cli import main

class Interrupted(subprocess.Popen):
    def __init__(self, *words, **options):
        super().__init__(*words, **options)
        if "process_group" in options:
            signal.raise_signal(signal.SIGTERM)

    def wait(self, timeout=None):
        signal.raise_signal(signal.SIGINT)
        print("ended by", super().wait(timeout))

subprocess.Popen = Interrupted
sys.exit(main([sys.argv[1], "--command", "sleep 600"]))
"""


@pytest.mark.parametrize("command", ["test", "benchmark"])
def test_signals_cut_short_neither_the_start_of_the_controller_nor_its_end(command):
    words = [sys.executable, "-c", _TOLD_TO_STOP_AS_IT_STARTS_ONE, command]
    done = subprocess.run(words, capture_output=True, text=True, check=False, timeout=120)
    assert done.returncode == 130
    assert f"ended by {-signal.SIGTERM}" in done.stdout


def test_a_controller_that_is_already_running_is_tested_and_left_alone(own_station):
    with subprocess.Popen(shlex.split(other("Correct", own_station))) as controller:
        try:
            record = run(own_station, running=True, only=["row 1 to row 7", "killed"])
            assert verdicts(record) == {"row 1 to row 7": "pass", "killed": "not_run"}
            assert controller.poll() is None
        finally:
            controller.kill()


def test_serve_speaks_spanish(tmp_path):
    (tmp_path / "station.toml").write_text(station())
    command = [*RIG, "serve", tmp_path / "station.toml", "--free-ports", "--seconds=0.3", "--lang=es"]
    said = subprocess.run(command, input="", capture_output=True, text=True, check=True).stdout
    assert "Archivo de estación: " in said and "S0: señal red, salida inactiva" in said


def test_serve_repeats_each_order_that_it_takes(tmp_path):
    path, log = tmp_path / "station.toml", tmp_path / "log"
    path.write_text(station())
    command = [*RIG, "serve", path, "--free-ports"]
    with log.open("w") as out, subprocess.Popen(command, stdin=subprocess.PIPE, stdout=out, text=True) as rig:
        try:
            print("s0  lamp test 40\nS0 row 99\nS0 red\nrestore link", file=rig.stdin, flush=True)
            wait_until(lambda: "every link: restore link" in log.read_text())
        finally:
            rig.terminate()
    assert re.findall(r" s  S0: (?!signal )(.*)", log.read_text()) == ["lamp test 40", "red"]


def test_serve_moves_to_loopback_and_obeys_typed_orders(tmp_path):
    path, log = tmp_path / "station.toml", tmp_path / "log"
    path.write_text(station(rack=TCP.replace("127.0.0.1", "192.0.2.10")))
    with (
        log.open("w") as out,
        subprocess.Popen(
            [*RIG, "serve", path], stdin=subprocess.PIPE, stdout=out, stderr=out, text=True
        ) as rig,
    ):
        try:
            moved = wait_until(lambda: re.search(r"Station file: (.*)\n", log.read_text()))[1]
            with subprocess.Popen(shlex.split(other("Correct", moved))) as controller:
                try:
                    print("S9 green\ns0 gren\nS0 row 99\ns0  Flashing Green", file=rig.stdin, flush=True)
                    wait_until(lambda: "S0: signal flashing green, output on" in log.read_text())
                    for order, level in (("Rack unplug link", "off"), ("restore link", "on")):
                        print(order, file=rig.stdin, flush=True)
                        since = f"{order[-10:]}\n.*flashing green, output {level}"
                        wait_until(lambda since=since: re.search(since, log.read_text(), re.DOTALL))
                finally:
                    controller.kill()
        finally:
            rig.terminate()
    assert rig.returncode == 0
    for words in ("unit 1 at 127.0.0.1:", "start with one of S0", 'write "green"', "row 99 is out of range"):
        assert words in log.read_text()
