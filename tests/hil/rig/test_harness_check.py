"""The check of the harness, in virtual time: the plant stands for the bench, and one thing is miswired."""

from types import SimpleNamespace

import pytest

from nrs08.station import parse_station
from nrs08_hil.attach.bench_file import load_bench
from nrs08_hil.attach.virtual import Virtual
from nrs08_hil.plant.actions import Act
from nrs08_hil.plant.plant import Track
from nrs08_hil.plant.trace import Trace
from nrs08_hil.report.terminal import summary
from nrs08_hil.run.conformance import run_conformance
from nrs08_hil.scenario.model import Upset
from nrs08_hil.scenario.reader import parse_scenarios
from tests.hil.rig.other_controllers import in_virtual_time
from tests.stations import indicator, station

TWO = parse_station(station(indicator(0, rcr_back="rack:di20"), indicator(1, rcr_back="rack:di21")))
BARE = ("e1", "e2", "rcr", "rcr_back"), ("rmi",)
BOX = ("green", "yellow", "red", "burn_bar", "burn_flashing_lamp"), ("bar_lamp", "flashing_lamps")


def bench(folder, kind):
    lines = ['[bench]\ncut_power = "rig:do30"\ncut_link = "rig:do31"']
    lines.append('[io.rig]\ndriver = "modbus-tcp"\nhost = "127.0.0.1"\nport = 5021')
    for n in range(2):
        lines.append(f'[[indicator]]\nname = "S{n}"')
        for keys, points in zip(kind, ("do", "di"), strict=True):
            lines += [f'{key} = "rig:{points}{10 * n + index}"' for index, key in enumerate(keys)]
    (folder / "bench.toml").write_text("\n".join(lines))
    return load_bench(folder / "bench.toml", TWO)


def run(folder, kind=BARE, name="Correct", moved=None, blind=None, dead_switch=None):
    """`moved` says which input a wire really reaches, if any. `blind` is a lamp whose sensor is loose."""

    def start(spec, terminals):
        def read(point):
            number = (moved or {}).get(point.number, point.number)
            return number is not None and terminals.read(point._replace(number=number))

        return in_virtual_time(name, folder)(spec, SimpleNamespace(read=read, write=terminals.write))

    class Miswired(Virtual):
        def watched(self, each):
            found = super().watched(each)
            return found._replace(wires=found.wires | {blind: Trace()}) if blind else found

        def upset(self, upset):
            if upset is not dead_switch:
                super().upset(upset)

    attachment = Miswired(TWO, start)
    attachment.controller = ""  # already running, as on a bench with a switch in its supply
    return run_conformance(
        attachment, parse_scenarios("do,for_ms\nflashing green,3000"), harness=bench(folder, kind)
    )


@pytest.mark.parametrize("kind", [BARE, BOX])
@pytest.mark.parametrize(("name", "status"), [("Correct", 0), ("Plain", 1), ("SlowConfirm", 1)])
def test_through_a_sound_harness_the_controller_is_judged(kind, name, status, tmp_path):
    record = run(tmp_path, kind, name)
    assert (record.harness_checked, record.exit_status, record.remarks) == (True, status, ())


@pytest.mark.parametrize(
    ("fault", "key", "wires"),
    [
        ({"moved": {3: None}}, "silent", "S1: rig:do10 -> e1, rig:do13 -> rcr_back, rig:di10 <- rmi"),
        ({"moved": {1: None}}, "silent", "S0: rig:do1 -> e2, rig:di0 <- rmi"),
        ({"moved": {2: None}}, "idle", "S0: rig:do2 -> rcr, rig:di0 <- rmi"),
        ({"moved": {20: 21, 0: 3, 2: 5}}, "crossed", "S1: rig:do10 -> e1; S0: rig:di0 <- rmi"),
        ({"kind": BOX, "blind": "bar_lamp"}, "silent", "S0: rig:do0 -> green, rig:di0 <- bar_lamp"),
        ({"kind": BOX, "blind": "flashing_lamps"}, "silent", "S1: rig:di11 <- flashing_lamps"),
        ({"dead_switch": Upset.KILL}, "idle", "rig:do30 -> cut_power"),
        ({"dead_switch": Upset.UNPLUG_LINK}, "idle", "rig:do31 -> cut_link"),
    ],
)
def test_a_wrong_wire_is_named_and_is_the_benchs_fault(fault, key, wires, tmp_path):
    record = run(tmp_path, **fault)
    assert (record.exit_status, record.broken, record.harness_checked) == (3, (), False)
    assert (f"harness_{key}", wires) in record.remarks
    assert wires in record.bench_error
    assert "--trust-harness" in summary(record)


@pytest.mark.parametrize("act", [Act.BURN_BAR, Act.BURN_FLASHING_LAMP])
def test_a_relay_of_the_harness_that_burns_no_lamp_is_named(act, tmp_path, monkeypatch):
    do = Track.do
    monkeypatch.setattr(Track, "do", lambda self, asked, *rest: asked is act or do(self, asked, *rest))
    assert f"-> {act.replace(' ', '_')}" in run(tmp_path, BOX).bench_error
