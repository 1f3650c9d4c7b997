"""The demo as a user runs it: piped, in a terminal, and through its page's orders."""

import http.client
import re
import signal
import socket
from contextlib import closing

import psutil
import pytest

from nrs08.files.words import pgettext, speaking
from nrs08.observe.supervision.status import read_status
from nrs08.station import load_station
from nrs08_hil.cli import main
from nrs08_hil.demo import phrases, script
from nrs08_hil.demo.controls import OPEN, PLAY, SCRIPT, SERVICE, SIGNAL_ORDERS, WELD, Click
from nrs08_hil.demo.station import DemoStation
from nrs08_hil.plant.actions import Conditions
from nrs08_hil.plant.norm import Defect, Seen
from tests.hil.demo.running import running_demo
from tests.waiting import PATIENCE_S, wait_until


def test_every_cue_is_an_order_and_the_script_leaves_the_station_as_it_found_it(tmp_path, monkeypatch):
    monkeypatch.setattr(script, "CUES", [cue._replace(at_s=0) for cue in script.CUES])
    with DemoStation(tmp_path) as station:
        assert all(cue.order.what in station.choices[cue.order.target] for cue in script.CUES)
        view = wait_until(lambda: station.step().notes and station.view)
        assert len(view.notes) == len(script.CUES)
        assert [(each.showing, each.faults) for each in view.signals] == 10 * [("red", ())]
        assert (set(view.links.values()), station.service.is_running) == ({"up"}, True)


def test_piped_it_plays_a_departure_in_plain_lines_and_ctrl_c_leaves_nothing_behind(tmp_path):
    with running_demo(tmp_path) as demo:
        demo.says(r"S1/4 yellow +RMI up +indicator bar")
        children = psutil.Process(demo.process.pid).children()
        demo.process.send_signal(signal.SIGINT)
        assert demo.process.wait(PATIENCE_S) == 0
    assert "\x1b" not in demo.text()
    assert len(children) == 2
    assert not any(child.is_running() for child in children)
    assert not list(tmp_path.glob("nrs08-demo-*"))


def test_in_a_terminal_it_draws_all_ten_signals_and_ends_on_time(tmp_path):
    with running_demo(tmp_path, "--seconds", "1", terminal=True) as demo:
        assert demo.process.wait(PATIENCE_S) == 0
    assert len(set(re.findall(r"S[12]/\d", demo.text()))) == 10
    assert "●" in demo.text()
    assert "\x1b[?25h" in demo.text()  # the cursor is shown again


def test_it_fails_when_the_service_ends_by_itself(tmp_path):
    with running_demo(tmp_path) as demo:
        next(
            child for child in psutil.Process(demo.process.pid).children() if "run" in child.cmdline()
        ).kill()
        assert demo.process.wait(PATIENCE_S) == 1
    assert "nrs08 run ended by itself, with status -9" in demo.text()


def test_a_port_in_use_is_bad_input(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["demo", "--port", str(taken.getsockname()[1])]) == 2
    assert "Address already in use" in capsys.readouterr().err


def test_the_page_takes_only_known_orders_from_its_own_origin(tmp_path):
    with running_demo(tmp_path) as demo:

        def status(method, path, **headers):
            with closing(http.client.HTTPConnection("127.0.0.1", demo.port, timeout=PATIENCE_S)) as client:
                client.request(method, path, headers=headers)
                return client.getresponse().status

        freeze = "/order?target=service&what=freeze"
        assert status("POST", freeze, Origin="http://elsewhere.invalid") == 403
        assert status("POST", freeze, Origin="null") == 403
        assert status("POST", freeze, Host="elsewhere.invalid", Origin="http://elsewhere.invalid") == 400
        assert status("GET", "/state", Host="elsewhere.invalid") == 400
        assert status("GET", freeze) == 404
        assert status("POST", "/order?target=east&what=kill") == 400
        assert status("POST", "/order?target=west&what=cut") == 204
        demo.says("west: cut")
        assert "freeze" not in demo.text()
        listening = [
            c.laddr.ip for c in psutil.Process(demo.process.pid).net_connections() if c.status == "LISTEN"
        ]
        assert set(listening) == {"127.0.0.1"}


@pytest.mark.parametrize("upset", ["kill", pytest.param("freeze", marks=pytest.mark.long)])
def test_a_visitor_inherits_none_of_the_scripts_faults_and_keeps_their_own(tmp_path, monkeypatch, upset):
    orders = [("S2/1", "fail the flasher"), ("S1/2", "light yellow with red"), ("S1/3", "burn the bar lamp")]
    orders += [("S1/3", OPEN), ("east", "cut"), (SERVICE, upset)]
    monkeypatch.setattr(script, "CUES", [script.Cue(0, Click(*order)) for order in orders])
    with DemoStation(tmp_path) as station:
        wait_until(lambda: station.step().links["east"] == "cut")
        station.ask(Click("S1/1", "burn a flashing lamp"))
        station.ask(Click("S1/1", OPEN))
        wait_until(lambda: [each.seen for each in station.step().signals[:3]] == ["bar", "flashing", "bar"])
        assert [each.faults for each in station.view.signals] == [("flashing lamp",), *9 * [()]]
        assert station.view.signals[1].showing == "red"


@pytest.mark.long
def test_the_script_plays_again_without_the_latch_that_a_visitor_left(tmp_path):
    with DemoStation(tmp_path) as station:
        watched = load_station(station.path)
        station.ask(Click("S1/1", WELD))
        wait_until(lambda: station.step() and any(a["wrong_side"] for a in read_status(watched)["alarms"]))
        station.ask(Click(SCRIPT, PLAY))
        wait_until(lambda: station.step().signals[0].seen == "bar")


def test_every_order_and_all_that_it_can_bring_about_has_its_spanish():
    values = {*Defect, *Seen, "green lamp", "RMI"}
    for act, value in SIGNAL_ORDERS.values():
        (conditions := Conditions()).apply(act, value)
        values.add(conditions.signal.showing)
    with speaking("es"):
        assert [value for value in values if phrases.state(value) == value] == []
        said = {part for cue in script.CUES for part in (cue.order.what, cue.expect) if part}
        assert [part for part in said | {*SIGNAL_ORDERS} if pgettext("rig", part) == part] == []
