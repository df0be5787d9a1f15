"""Links other than one hub, and their loss."""

from harness.basics import wait_until
from harness.valves import BOOM, FAMILIES, PRESS, PUMP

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

    plant.start_simulator()
    plc.wait_for(state="tripped", trip="bus-fault")
    plant.assert_held(starts=0)
    plc.start()
