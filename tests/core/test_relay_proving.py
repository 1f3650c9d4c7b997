from nrs08.core import Fault, Indicator, Inputs
from tests.core.clockwork import GREEN, RED, Clockwork

WELDED = RED._replace(rmi_back=False)
DOWN = RED._replace(rmi_back=True)


def following(clockwork, inputs):
    return lambda _: inputs._replace(rmi_back=not clockwork.core.decision.rmi)


def test_a_relay_that_follows_raises_no_fault():
    clockwork = Clockwork()
    decisions = clockwork.run(1000, following(clockwork, GREEN)) + clockwork.run(290, WELDED)
    decisions += clockwork.run(1000, DOWN)
    assert any(d.rmi for d in decisions)
    assert not any(d.faults for d in decisions)


def test_rmi_up_against_its_command_latches_until_reset_with_the_cause_gone():
    clockwork = Clockwork()
    assert [bool(d.faults) for d in clockwork.run(400, WELDED)].index(True) * 5 == 300
    assert not clockwork.core.reset()
    assert not any(clockwork.rmi(2000, following(clockwork, GREEN)))
    assert clockwork.core.decision.faults == {Fault.RMI_STUCK_UP}
    assert clockwork.core.reset()
    assert clockwork.rmi(500, following(clockwork, GREEN)).index(True) * 5 == 250


def test_reset_needs_fresh_inputs():
    clockwork = Clockwork()
    clockwork.core = Indicator()
    clockwork.core.latch()
    assert not clockwork.core.reset()
    clockwork.run(100, DOWN)
    clockwork.run(400, None)
    assert not clockwork.core.reset()


def test_a_relay_left_to_its_dead_man_is_not_blamed():
    assert not Clockwork().run(1000, WELDED, enabled=False)[-1].faults


def test_a_symptom_is_not_timed_across_a_loss_of_inputs():
    clockwork = Clockwork()
    clockwork.run(200, WELDED)
    clockwork.run(400, None)
    assert not clockwork.run(200, WELDED)[-1].faults


def test_a_relay_that_does_not_pick_up_is_blamed_in_place_of_the_lamp():
    clockwork = Clockwork()
    decision = clockwork.settle(GREEN._replace(rmi_back=True, bar_lit=False))
    assert (decision.faults, decision.proved) == ({Fault.RMI_STUCK_DOWN}, False)
    assert not clockwork.settle(GREEN._replace(rmi_back=False, bar_lit=True)).faults


def test_a_bar_lit_against_its_command_is_a_fault():
    clockwork = Clockwork()
    assert clockwork.settle(RED._replace(bar_lit=True)).faults == {Fault.BAR_UNCOMMANDED}
    assert not clockwork.settle(RED._replace(bar_lit=False)).faults


def test_rcr_contacts_that_disagree_are_reported():
    clockwork = Clockwork()
    pairs = [(True, True), (True, False), (False, False), (False, True)]
    found = [clockwork.settle(Inputs(rcr=front, rcr_back=back), 5).faults for front, back in pairs]
    assert found == [{Fault.RCR_DISAGREES}, set(), {Fault.RCR_DISAGREES}, set()]
