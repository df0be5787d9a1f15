"""States and events say what has happened, and a request that comes late starts nothing."""

import contextlib
import time

import pytest

from harness.basics import wait_until
from harness.owners import Registers, command_block
from harness.valves import AXIS, FAMILIES_BY_PROTOCOL, PRESS, SPOOL

BUSY = 6
ILLEGAL_ADDRESS = 2
ILLEGAL_VALUE = 3
LIMITED = SPOOL.but(settings={"limits": {"position": [-80, 80]}})
EVERY_PROTOCOL = {**FAMILIES_BY_PROTOCOL, "profibus": (SPOOL.but(protocol="profibus"),)}


def raised(plant):
    return [event for event in plant.errors() if event["event"] == "raised"]


def timeouts(plant):
    return {event["valve"]: event["text"] for event in raised(plant)
            if event["class"] == "command-timeout"}


def test_a_valve_whose_feedback_is_old_is_not_off(plant):
    plc = plant.start([SPOOL])
    plc.start()
    plant.simulator.freeze()
    plc.wait_for(trip="device-lost")
    plc.fall_silent()
    plc.send("off")
    wait_until(lambda: plc.view(SPOOL)["state"] != "tripped")
    assert plc.view(SPOOL)["state"] == "offline"
    assert "may still move" in plant.valvectl("status")
    plant.daemon.stop()
    plant.simulator.thaw()
    assert "may not reach 1 valve" in plant.daemon.log()


def test_a_run_from_an_abandoned_connection_starts_nothing(plant):
    plc = plant.start([SPOOL], command_timeout_ms=1000)
    plant.registers.write(command_block(SPOOL), [0])
    with contextlib.closing(Registers(plant.modbus_port)) as newer:
        newer.write(command_block(SPOOL), [0])
    plc.wait_for(ready=True)
    time.sleep(1.1)  # the silence is the input
    assert plant.registers.try_write(command_block(SPOOL), [1, 2500]) == BUSY
    assert plant.devices("starts") == plant.each(0)
    plant.registers.write(command_block(SPOOL), [1, 2500])
    wait_until(lambda: plant.devices("starts"), plant.each(1))


def test_the_history_has_all_stop_for_as_long_as_it_holds(plant):
    plc = plant.start([SPOOL, PRESS])
    plant.new_owner("modbus", [SPOOL]).start()
    plant.valvectl("stop")
    plc.send("off")
    plant.daemon.stop()
    plant.start_daemon()
    plc.keep_sending("off")
    wait_until(lambda: plant.daemon.log().count("): online"), 4)
    assert sorted((event["valve"], event["text"]) for event in plant.errors("--active")
                  if event["class"] == "stopped") == [
        ("press", "All-stop by valvectl"), ("spool", "All-stop by valvectl")]
    plant.valvectl("release")
    wait_until(lambda: [event["event"] for event in plant.errors("spool")
                        if event["class"] == "stopped"], ["cleared", "raised"])


@pytest.mark.parametrize("flaw, exception, words", [
    ({0: 1, 1: 9000}, ILLEGAL_VALUE, "for spool: position 90 is outside -80 to 80"),
    ({4: 1}, ILLEGAL_ADDRESS, "register 1004"),
])
def test_a_timeout_names_the_flaw_of_a_block_write(plant, flaw, exception, words):
    plc = plant.start([LIMITED, AXIS], command_timeout_ms=1500)
    plc.start()
    plc.fall_silent()
    block = [1, 2500, 0, 0] + [0] * 8 + [1, 2500, 0, 0]
    block = [flaw.get(offset, value) for offset, value in enumerate(block)]
    assert plant.registers.try_write(command_block(LIMITED), block) == exception
    wait_until(lambda: {name: words in text for name, text in timeouts(plant).items()},
               plant.each(True))


@pytest.mark.parametrize("bridge", ["mqtt", "sparkplug"])
def test_a_timeout_names_the_refused_value(plant, bridge):
    owner = plant.start([LIMITED], bridge, command_timeout_ms=1500)
    owner.start()
    owner.fall_silent()
    owner.command(LIMITED.but(values={"position": 90.0}), "run")
    wait_until(lambda: timeouts(plant), {
        "spool": f"No accepted command from {bridge} for 1500 ms; "
                 "refused for spool: position 90 is outside -80 to 80"})


@pytest.mark.parametrize("protocol", EVERY_PROTOCOL)
def test_what_follows_a_stall_names_it(plant, protocol):
    plc = plant.start(EVERY_PROTOCOL[protocol])
    plc.start()
    plant.wait_until_moved()
    plant.daemon.freeze()
    plant.wait_until_safe()
    plant.daemon.thaw()
    wait_until(lambda: {plc.view(valve)["state"] for valve in plant.valves} <= {"tripped", "fault"})
    plant.let_cycles_pass()
    events = raised(plant)
    assert {event["valve"] for event in events} == {valve.name for valve in plant.valves}
    assert [event["text"] for event in events if "gateway stalled for" not in event["text"]] == []
