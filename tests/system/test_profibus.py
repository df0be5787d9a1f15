"""The Rexroth valves on their other bus. valvesim's pseudo-terminal stands in for RS-485."""

import fcntl
import json
import os

import pytest

from harness.basics import BIN, run, wait_until
from harness.owners import command_block, detail_block, status_block
from harness.plant import near
from harness.sparkplug import GROUP
from harness.valves import AXIS, PRESS, SPOOL

ILLEGAL_VALUE = 3


def on(protocol, valve, **changes):
    return valve.but(protocol=protocol, **changes)


def assert_needs_off(plant, plc, starts):
    plc.wait_for(state="tripped")
    plant.assert_held(starts)
    plc.start()
    plant.wait_until_moved()


@pytest.mark.parametrize("protocol", ["canopen", "profibus"])
def test_one_story_for_both_buses(plant, protocol):
    """Only the configuration differs. The numbers are those of the safety rules."""
    plc = plant.start([on(protocol, PRESS)], command_timeout_ms=2000)
    plc.start()
    plant.wait_until_moved()
    wait_until(lambda: plc.view(PRESS)["actual"], near(PRESS.values))
    wait_until(lambda: plant.dashboard.last("valve/press/state")["actual"], near(PRESS.values))

    # 1
    assert not plant.dashboard.ask("press", {"mode": "off"})["ok"]
    plant.valvectl("param", "set", "press", "local-control", "on", status=1)
    plant.valvectl("param", "set", "press", "position-ramp-acceleration", "40")
    assert "40 ms" in plant.valvectl("param", "get", "press", "position-ramp-acceleration")

    # 5, 3
    plc.fall_silent()
    assert plant.registers.try_write(command_block(PRESS), [1, 2500, 4001, 0]) == ILLEGAL_VALUE
    plc.wait_for(state="tripped", trip="command-timeout")
    plant.wait_until_safe()
    plc.start()

    # 6
    plant.raise_faults()
    wait_until(lambda: plant.registers.read(detail_block(PRESS) + 10, 2), [0, 0x8382])
    plant.valvesim("clear", "press")
    plc.wait_for(state="fault", trip="device-fault")
    assert PRESS.fault.text in plant.valvectl("errors", "press")
    plant.valvectl("reset", "press")
    assert_needs_off(plant, plc, starts=2)

    # 7, 4, 2
    plant.valvesim("silence", "press", "on")
    plc.wait_for(state="offline", trip="device-lost", actual=dict.fromkeys(PRESS.values))
    plant.wait_until_safe()
    plant.valvesim("silence", "press", "off")
    assert_needs_off(plant, plc, starts=3)

    # 8
    plant.daemon.stop()
    plant.wait_until_safe()
    assert "did not take the safe commands" not in plant.daemon.log()
    plant.wait_for_status("offline")
    assert plant.dashboard.last("valve/press/state")["trip"] == "stopped"


def test_a_backup_from_canopen_restores_to_the_twins_on_profibus(plant):
    twins = [on("profibus", PRESS, name=f"twin{number}", slot=number, bus=1,
                settings={"telegram": number}) for number in (5, 6)]
    plant.start([PRESS, *twins], links=[plant.hub(), plant.link_for("profibus")])
    plant.valvectl("param", "set", "press", "position-ramp-acceleration", "250")
    plant.valvectl("param", "set", "press", "pressure-reference", "315")
    backup = plant.folder / "press.yaml"
    backup.write_text(plant.valvectl("backup", "press"))
    for twin in twins:
        plant.valvectl("restore", twin.name, backup)
        assert "250 ms" in plant.valvectl("param", "get", twin.name, "position-ramp-acceleration")
        assert "315" in plant.valvectl("param", "get", twin.name, "pressure-reference")


def test_a_port_that_goes_is_opened_again_and_a_scan_gives_its_configuration(plant):
    spool = on("profibus", SPOOL, settings={"telegram": 4})
    plant.configure([spool])
    plant.start_simulator()
    sections = json.loads(plant.config.read_text())
    sections["buses"][0].update(slot_ms=9, cycle_ms=100)
    plant.config.write_text(json.dumps({**sections, "valves": []}))
    plant.start_daemon()
    plant.daemon.wait_for_log("the link is up")
    wait_until(lambda: "    address: 17\n    telegram: 4\n" in plant.valvectl("scan", "bus0"))
    plant.daemon.stop()

    plant.configure([spool])
    plant.start_daemon()
    plc = plant.new_owner("modbus", [spool])
    plc.start()
    plant.simulator.stop()
    plc.wait_for(state="offline", trip="bus-fault")
    plant.start_simulator()
    plc.wait_for(state="tripped", trip="bus-fault")
    assert plant.devices("starts") == {"spool": 0}


def test_an_axis_reports_its_spool_position_everywhere(plant):
    axis = on("profibus", AXIS)
    plc = plant.start([axis], sparkplug={"group": GROUP})
    plc.start()
    actual = {"position": 75.0, "spool": 0.0}
    wait_until(lambda: plant.dashboard.last("valve/axis/state")["actual"], actual)
    assert plant.dashboard.last("valve/axis/state")["command"] == {"position": 75.0}
    info = plant.dashboard.last("valve/axis/info")
    assert (list(info["units"]), list(info["limits"])) == (["position", "spool"], ["position"])
    wait_until(lambda: plant.host.tag("axis", "actual/spool"), 0.0)
    assert [name for name in plant.host.tags["axis"] if "spool" in name] == ["actual/spool"]
    assert plant.web.json("/api/valves")[0]["actual"] == actual
    assert {key: value for key, value in plant.web.metrics().items() if "spool" in key} == {
        ("valve_actual_ratio", "axis", "spool"): 0.0}
    status = plant.valvectl("status", "axis")
    assert " position 75.0 %\n" in status and " position 75.0 %, spool 0.0 %\n" in status
    assert [(tag["name"], tag["scale"]) for tag in tags_of(plant) if "spool" in tag["name"]] == [
        ("axis_actual_spool", 0.01), ("axis_actual_spool_float", 1)]

    # Its registers read as old, where those of a value that does not exist read 0.
    plant.valvesim("silence", "axis", "on")
    wait_until(lambda: plant.registers.read(status_block(axis) + 2), [0x8000])
    assert plant.registers.read(detail_block(axis) + 2, 2) == [0x7FC0, 0]
    assert plant.registers.read(detail_block(axis) + 6, 2) == [0, 0]


def tags_of(plant):
    return json.loads(run(BIN / "valvectl", "map", "-c", plant.config, "--format", "json"))


def test_the_option_for_the_pressure_controller_has_its_tags(plant):
    press = on("profibus", PRESS)
    feed = press.but(name="feed", slot=3, settings={"control": "sparkplug"})
    plant.start([press, feed], sparkplug={"group": GROUP})
    assert "press_options" in [tag["name"] for tag in tags_of(plant)]
    wait_until(lambda: plant.host.tag("feed", "set/options"), 0)


def test_a_port_is_left_to_the_program_that_has_locked_it(plant):
    plant.configure([on("profibus", SPOOL)])
    plant.start_simulator()
    with open(os.open(plant.folder / "rs485", os.O_RDWR | os.O_NOCTTY), "rb") as port:
        fcntl.flock(port, fcntl.LOCK_EX | fcntl.LOCK_NB)
        plant.start_daemon()
        plant.daemon.wait_for_log("the serial port is in use")
        assert "the link is up" not in plant.daemon.log()
        fcntl.flock(port, fcntl.LOCK_UN)
        plant.daemon.wait_for_log("online")
        with pytest.raises(BlockingIOError):
            fcntl.flock(port, fcntl.LOCK_EX | fcntl.LOCK_NB)
