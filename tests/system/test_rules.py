"""Attempts to break the safety rules. Each acts on one valve of every family."""

import signal

import pytest

from harness.basics import wait_until
from harness.owners import command_block
from harness.valves import BOOM, FAMILIES, PRESS, PUMP

ALL_STOP = 901
ILLEGAL_ADDRESS = 2
ILLEGAL_VALUE = 3


def start_running(plant, families, way, **settings):
    owner = plant.start(families, way, **settings)
    owner.start()
    plant.wait_until_moved()
    return owner


def assert_needs_off(plant, owner):
    """The owner is still sending `run`. That starts nothing, and `off` then `run` does."""
    owner.wait_for(state="tripped")
    owner.wait_rounds(2)
    plant.assert_held(starts=1)
    owner.start()
    plant.wait_until_moved()


# ---- Rule 1: one owner ----

def test_mqtt_cannot_command_a_modbus_valve(plant, families):
    plant.start(families, "modbus").send("off")
    for valve in families:
        for mode in ("off", "run", "emergency-stop"):
            assert plant.dashboard.ask(valve.name, {"mode": mode, **valve.values}) == {
                "id": None, "ok": False,
                "error": f"{valve.name} has control: modbus, so mqtt may not command it"}
    plant.assert_held(starts=0)
    assert plant.errors() == []


def test_modbus_cannot_command_an_mqtt_valve(plant, families):
    plant.start(families, "mqtt").send("off")
    for valve in families:
        plant.registers.write(command_block(valve), [0, 0, 0, 0])
        refusal = plant.registers.try_write(command_block(valve), [1, *valve.registers])
        assert refusal == ILLEGAL_ADDRESS
    plant.assert_held(starts=0)


def test_a_valve_without_an_owner_is_only_watched(plant):
    observer = plant.start(FAMILIES, "none")
    observer.wait_for(state="monitoring")
    plant.valvesim("analog", "press", "25", "120")
    wait_until(lambda: observer.view(PRESS)["actual"], {"position": 25.0, "pressure": 120.0})
    assert plant.devices("eeprom_writes") == plant.each(0)
    assert plant.devices("guarded") == plant.each(False)
    assert plant.devices("starts") == plant.each(0)


# ---- Rule 2: no unexpected start ----

def test_run_through_a_power_cycle(plant, families, way):
    owner = start_running(plant, families, way)
    if families[0].protocol == "j1939":
        # Such a valve needs no set-up, so after a shorter break it follows a command that crosses
        # its address claim on the wire. The scenario tests have that break, in virtual time.
        plant.for_each_device("power", "off")
        owner.wait_for(state="offline")
        plant.for_each_device("power", "on")
    else:
        plant.for_each_device("power", "cycle")
    owner.wait_for(state="tripped", trip="device-lost")
    assert_needs_off(plant, owner)


def test_run_through_a_restart_of_the_daemon(plant, families, way):
    owner = start_running(plant, families, way)
    eeprom_writes = plant.devices("eeprom_writes")
    plant.daemon.stop()
    plant.start_daemon()
    owner.wait_for(state="tripped", trip="needs-off")
    assert_needs_off(plant, owner)
    assert plant.devices("eeprom_writes") == eeprom_writes


@pytest.mark.parametrize("mode", ["run", "off"])
def test_a_retained_command_is_refused(plant, families, mode):
    """A retained `off` must not stand in for the one that the owner has to send."""
    plant.configure(families, "mqtt")
    plant.start_broker()
    for valve in families:
        plant.dashboard.publish(f"valve/{valve.name}/set",
                                {"mode": mode, **valve.values, "id": "old"}, retain=True)
    plant.start_simulator()
    plant.start_daemon()
    owner = plant.new_owner("mqtt", families)
    owner.wait_for(state="off", ready=False)
    for valve in families:
        wait_until(lambda: plant.dashboard.heard(f"valve/{valve.name}/result"), [{
            "id": "old", "ok": False,
            "error": "a retained command is refused; clear it, and publish without the retain flag"
        }])
    owner.keep_sending("run")
    owner.wait_for(state="tripped", trip="needs-off")
    plant.assert_held(starts=0)


# ---- Rule 3: commands expire ----

def test_the_owner_falls_silent(plant, families, way):
    owner = start_running(plant, families, way, command_timeout_ms=2000)
    owner.fall_silent()
    owner.wait_for(state="tripped", trip="command-timeout")
    wait_until(lambda: sorted((event["valve"], event["class"]) for event in plant.errors()),
               sorted((valve.name, "command-timeout") for valve in families))
    owner.keep_sending("run")
    assert_needs_off(plant, owner)


# ---- Rule 4: the device watches the gateway ----

def test_the_daemon_is_frozen(plant, families, way):
    owner = start_running(plant, families, way)
    plant.daemon.freeze()
    plant.wait_until_safe()
    plant.daemon.thaw()
    owner.wait_rounds(2)
    plant.assert_held(starts=1)
    wait_until(lambda: {owner.view(valve)["state"] for valve in families} <= {"tripped", "fault"})


def test_the_daemon_is_killed(plant, families, way):
    owner = start_running(plant, families, way)
    plant.daemon.kill()
    plant.wait_until_safe()
    assert plant.devices("faulted") == plant.each(True)
    # The watchdog faults are the only ones that the gateway resets unasked.
    plant.start_daemon()
    owner.wait_for(state="tripped", trip="needs-off")
    assert_needs_off(plant, owner)


# ---- Rule 5: bad commands change nothing, and stops always work ----

def test_off_shares_a_modbus_request_with_a_bad_value(plant):
    neighbours = [valve.but(name=f"other{slot}", slot=slot)
                  for slot, valve in enumerate(FAMILIES, 1)]
    valves = [valve.but(slot=slot) for slot, valve in enumerate(FAMILIES, 4)]
    plc = plant.start(neighbours + valves)
    plc.start()
    plc.fall_silent()

    too_far = [1, 12000, 0, 0]
    off_with_nonsense = [0, 32767, -32768, 0xFFFF]
    assert plant.registers.try_write(1000, too_far * 3 + off_with_nonsense * 3) == ILLEGAL_VALUE
    plant.new_owner("modbus", valves).wait_for(state="off")
    wait_until(lambda: plant.devices("enabled"), {
        "other1": True, "other2": True, "other3": True, "press": False, "pump": False,
        "boom": False})
    for valve in neighbours:
        assert plant.registers.read(command_block(valve), 2) == [1, valve.registers[0] & 0xFFFF]
        assert plant.devices("set_points")[valve.name] == pytest.approx(valve.values, abs=0.1)


def test_off_shares_an_mqtt_message_with_a_bad_value(plant):
    owner = start_running(plant, FAMILIES, "mqtt")
    owner.fall_silent()
    for valve, payload in [(PRESS, '{"position": 1e9, "pressure": "high", "mode": "off", "x": 1}'),
                           (PUMP, '{"swivel": NaN, "pressure": -1, "mode": "off"}'),
                           (BOOM, '{"position": 120, "reset": 7, "mode": "off"}')]:
        result = plant.dashboard.ask(valve.name, payload)
        assert result["error"].endswith("; the stop has taken effect")
    owner.wait_for(state="off")
    plant.assert_held(starts=1)


# ---- Rule 6: faults latch ----

def test_run_through_a_fault_and_its_reset(plant, families, way):
    owner = start_running(plant, families, way)
    plant.for_each_device("option", "clears-itself", "on")
    plant.raise_faults()
    owner.wait_for(state="fault", trip="device-fault")
    # Until the next cycle brings the safe command, a device still holds its last one.
    plant.let_cycles_pass()
    plant.for_each_device("clear")
    wait_until(lambda: plant.devices("errors"), plant.each([]))
    plant.assert_held(starts=1)
    owner.wait_for(state="fault")

    owner.keep_sending("run", reset=True)
    assert_needs_off(plant, owner)


def test_a_reset_needs_the_cause_gone(plant, families):
    plc = start_running(plant, families, "modbus")
    plant.raise_faults()
    plc.wait_for(state="fault")
    for valve in families:
        assert valve.fault.text in plant.valvectl("reset", valve.name, status=1)
    plant.for_each_device("clear")
    for valve in families:
        plant.valvectl("reset", valve.name)
    assert_needs_off(plant, plc)


# ---- Rule 7: old values never look live ----

def test_a_pulled_cable_blanks_the_values(plant, families, way):
    owner = start_running(plant, families, way)
    plant.for_each_device("silence", "on")
    owner.wait_for(state="offline", trip="device-lost")
    for valve in families:
        assert owner.view(valve)["actual"] == dict.fromkeys(valve.values)
    plant.wait_until_safe()
    plant.for_each_device("silence", "off")
    assert_needs_off(plant, owner)


# ---- Rule 8: stopping is safe ----

@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_sends_the_safe_commands(plant, how):
    start_running(plant, FAMILIES, "modbus")
    tap = plant.tap()
    tap.read_until("216#0F0000F0")
    plant.daemon.stop(how)
    # The watchdogs would stop the devices too, so only the frames prove it.
    frames = tap.read_until("216#03000000") + tap.read_until("080#")
    assert {"212#000000000000", "215#0100000000"} <= set(frames)
    plant.wait_until_safe()
    plant.wait_for_status("offline")
    for valve in FAMILIES:
        assert plant.dashboard.last(f"valve/{valve.name}/state")["trip"] == "stopped"


def test_all_stop_is_released_only_by_the_way_that_set_it(plant, families, way):
    owner = start_running(plant, families, way)
    plant.registers.write(ALL_STOP, [1])
    owner.wait_for(state="tripped", trip="stopped")
    plant.valvectl("release", status=1)
    owner.keep_sending("off")
    owner.wait_for(state="off", ready=False)
    owner.keep_sending("run")
    owner.wait_for(state="tripped")
    plant.registers.write(ALL_STOP, [0])
    assert_needs_off(plant, owner)


def test_a_latched_fault_outlasts_a_restart(plant, families):
    plc = start_running(plant, families, "modbus")
    for valve in families:
        if valve.protocol == "canopen":
            plant.valvesim("option", valve.name, "clears-itself", "on")
    plant.raise_faults()
    plc.wait_for(state="fault")
    # Until the next cycle, a device that clears itself would go on with its last command.
    wait_until(lambda: all(word & 7 != 7 for word in plant.devices("control_word").values()))
    plant.for_each_device("clear")
    wait_until(lambda: plant.devices("faulted"), plant.each(False))
    plant.daemon.stop()
    plant.start_daemon()
    plc.wait_for(state="fault")
    for valve in families:
        assert valve.fault.text in plant.valvectl("status", valve.name)
        plant.valvectl("reset", valve.name)
    assert_needs_off(plant, plc)


def test_all_stop_outlasts_a_restart(plant, families):
    plc = start_running(plant, families, "modbus")
    plant.valvectl("stop")
    plc.wait_for(state="tripped", trip="stopped")
    wait_until((plant.folder / "state" / "all-stop.valvectl").exists)
    plant.daemon.kill()
    plant.start_daemon()

    plant.registers.write(ALL_STOP, [0])
    plc.keep_sending("off")
    plc.wait_for(state="off", ready=False)
    plc.keep_sending("run")
    plc.wait_for(state="tripped", trip="stopped")
    plant.valvectl("release")
    assert_needs_off(plant, plc)


def test_emergency_stop(plant, families, way):
    owner = start_running(plant, families, way)
    owner.keep_sending("emergency-stop")
    owner.wait_for(state="tripped", trip="stopped")
    owner.keep_sending("run")
    assert_needs_off(plant, owner)
