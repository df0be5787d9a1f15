"""`valvectl set` moves a valve only for as long as it runs."""

import signal

import pytest

from harness.valves import FAMILIES


@pytest.fixture
def plc(plant):
    plc = plant.start(FAMILIES)
    plc.keep_sending("off")
    plc.wait_for(state="off", ready=True)
    return plc


@pytest.fixture
def jogs(plant, plc):
    """Each valve is being jogged, while its owner keeps sending `off`."""
    programs = []
    for valve in FAMILIES:
        values = [f"{name}={value}" for name, value in valve.values.items()]
        programs.append(plant.background(valve.name, *plant.control, "set", valve.name, *values))
        programs[-1].start()
    plc.wait_for(state="service")
    plant.wait_until_moved()
    return programs


def assert_failed(jogs, complaint):
    for jog in jogs:
        assert jog.wait() == 1
        assert complaint in jog.log()


def test_it_ends_with_the_command(plant, plc, jogs):
    interrupted, terminated, killed = jogs
    interrupted.stop(signal.SIGINT)
    terminated.stop()
    killed.kill()
    plc.wait_for(state="off", trip=None)
    plant.assert_held(starts=1)


def test_it_does_not_resume_after_valvectl_was_suspended(plant, plc, jogs):
    for jog in jogs:
        jog.freeze()
    plant.wait_until_safe()
    for jog in jogs:
        jog.thaw()
    assert_failed(jogs, "suspended")
    plant.assert_held(starts=1)


def test_the_owners_run_ends_it_and_starts_nothing(plant, plc, jogs):
    plc.keep_sending("run")
    assert_failed(jogs, "its owner sent a mode other than off")
    plc.wait_for(state="tripped", trip="needs-off")
    plant.assert_held(starts=1)


def test_all_stop_ends_it(plant, plc, jogs):
    plant.valvectl("stop")
    assert_failed(jogs, "all-stop")
    plant.valvectl("release")
    plant.assert_held(starts=1)


def test_it_is_refused_beyond_the_limits_and_while_running(plant, plc):
    assert "outside -100 to 100" in plant.valvectl("set", "boom", "101", status=1)
    plc.start()
    assert "must send off first" in plant.valvectl("set", "boom", "10", status=1)
    plant.wait_until_moved()
