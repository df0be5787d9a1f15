"""Links other than one hub, and their loss."""

import contextlib

import pytest
from harness.adapter import Adapter
from harness.basics import wait_until
from harness.valves import BOOM, BUCKET, FAMILIES, PRESS, PUMP

BUS_STATES = (100, 120)
DOWN = 0
OK = 1


def test_slcan_on_a_serial_port(plant):
    plc = plant.start(links=[f"slcan:{plant.folder / 'tty'}"])
    plc.start()
    plant.wait_until_moved()


def test_two_buses_with_the_same_address_and_different_owners(plant):
    other = PUMP.but(bus=1, settings={"address": PRESS.address, "control": "mqtt"})
    plant.configure([PRESS, other], links=[plant.hub(), plant.hub()])
    plant.start_broker()
    plant.start_simulator()
    plant.start_daemon()
    plc = plant.new_owner("modbus", [PRESS])
    program = plant.new_owner("mqtt", [other])
    plc.start()
    program.start()
    plant.wait_until_moved()

    # A second master on one bus leaves the other alone.
    plant.tap(bus=0).send("080#")
    plc.wait_for(state="tripped", trip="bus-fault")
    wait_until(lambda: plant.devices("enabled"), {"press": False, "pump": True})
    program.wait_for(state="running")
    assert [plant.registers.read(address) for address in BUS_STATES] == [[OK], [OK]]


def test_a_lost_link_is_reopened_and_starts_nothing(plant):
    plc = plant.start(FAMILIES, links=[plant.hub()])
    plc.start()
    plant.simulator.stop()
    plc.wait_for(state="offline", trip="bus-fault")
    assert plant.registers.read(BUS_STATES[0]) == [DOWN]
    wait_until(lambda: plant.dashboard.last("bus/bus0/state")["state"], "down")
    assert plc.view(BOOM)["actual"] == {"position": None}
    plant.daemon.wait_for_log("cannot connect")
    assert "Bus bus0 is down" not in plant.daemon.log()
    wait_until(lambda: sum("Bus bus0 is down" in event["text"] for event in plant.errors()), 3)

    plant.start_simulator()
    plc.wait_for(state="tripped", trip="bus-fault")
    plant.assert_held(starts=0)
    plc.start()


@pytest.mark.parametrize("valve, answer, set_point", [
    (BUCKET, b"", b"T0CFE370687DFF02"),
    (PRESS, b"z\r", b"t212607"),
], ids=["j1939-unanswered", "canopen-answered"])
def test_no_set_point_outlasts_a_pulled_cable_in_an_adapter(plant, valve, answer, set_point):
    hub = plant.hub()
    plant.configure([valve], links=[hub])
    plant.start_simulator()
    adapter = plant.cleanup.enter_context(contextlib.closing(Adapter(hub, answer)))
    plant.configure([valve], links=[adapter.link])
    plant.start_daemon()
    plc = plant.new_owner("modbus", [valve])
    plc.start()
    plant.wait_until_moved()

    adapter.is_plugged = False
    plc.wait_for(state="offline", trip="device-lost")
    assert any(line.startswith(set_point) for line in adapter.held)
    wait_until(lambda: [line for line in adapter.queue if line.startswith(set_point)], [])
    adapter.is_plugged = True
    plc.wait_for(state="tripped")
    plant.assert_held(starts=1)


def test_a_daemon_that_stops_names_the_valves_that_it_has_not_reached(plant):
    plant.configure([PRESS, PUMP], links=[plant.hub()])
    plant.start_daemon()
    plant.daemon.stop()
    assert ("bus bus0: the safe command may not reach 2 valves, which only a watchdog stops then: "
            "press, pump\n") in plant.daemon.log()
