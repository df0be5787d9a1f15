"""A SYDFEC's calibration, changeover and live values, through the real programs."""

import os
import pty
import subprocess

import pytest

from harness.basics import PATIENCE_S, wait_until
from harness.plant import near
from harness.valves import PUMP

STATE = "valve/pump/state"


def pressure(plant):
    return plant.devices("actual")["pump"]["pressure"]


def start_off(plant, **settings):
    owner = plant.start([PUMP], **settings)
    owner.send("off")
    owner.wait_for(state="off", ready=True)
    return owner


def test_a_calibration_is_shown_confirmed_and_reported(plant):
    start_off(plant, limits={"pressure": [0, 90]})
    assert "leakage pressure=BAR" in plant.valvectl("calibrate", "pump")
    assert "no such calibration" in plant.valvectl("calibrate", "pump", "oil", status=2)
    refusal = plant.valvectl("calibrate", "pump", "swivel-gain", "--yes", status=1)
    assert "the limit is 90 bar" in refusal
    unconfirmed = plant.valvectl("calibrate", "pump", "swivel-offset", status=2)
    assert "for about 20 s, at up to 20 bar" in unconfirmed
    assert "Every actuator is shut off" in unconfirmed
    assert plant.devices("eeprom_writes") == {"pump": 0}
    # The next one follows while its set-up is read again.
    plant.valvectl("calibrate", "pump", "transducer-setup", "input=2", "range=400", "--yes")
    assert "transducer-2-offset: 0 %" in plant.valvectl(
        "calibrate", "pump", "transducer", "input=2", "--yes")
    assert plant.valvectl("param", "set", "pump", "store", "save") == "pump has taken store\n"


@pytest.mark.parametrize("ending", ["ctrl-c", "lost terminal", "all-stop"])
def test_a_calibration_on_a_terminal_ends_with(plant, ending):
    owner = start_off(plant)
    keyboard, terminal = pty.openpty()
    words = ["setsid", "--ctty", *plant.control, "calibrate", "pump", "leakage", "pressure=100"]
    with subprocess.Popen(words, stdin=terminal, stdout=terminal, stderr=terminal) as valvectl, \
            open(keyboard, "wb", buffering=0) as keys:
        os.close(terminal)
        keys.write(b"yes\n")
        wait_until(lambda: pressure(plant) > 10)
        if ending == "ctrl-c":
            keys.write(b"\x03")
        elif ending == "all-stop":
            plant.valvectl("stop")
        else:
            keys.close()
        assert valvectl.wait(PATIENCE_S) == 1
    owner.wait_for(state="off")
    plant.assert_held(starts=1)


def test_mqtt_triggers_a_changeover_and_shows_live_values(plant):
    owner = start_off(plant, control="mqtt")
    run = {"mode": "run", **PUMP.values, "options": 2, "id": 1}
    refusal = plant.dashboard.ask("pump", {**run, "changeover": True})
    assert "only while it is running" in refusal["error"]
    assert plant.dashboard.ask("pump", run)["ok"]
    wait_until(lambda: plant.dashboard.last(STATE)["changeover"], "armed")
    plant.wait_until_moved()
    assert plant.dashboard.ask("pump", {**run, "changeover": True})["ok"]
    wait_until(lambda: plant.dashboard.last(STATE)["changeover"], "by-trigger")
    owner.wait_for(state="running", actual=near({"swivel": 0, "pressure": 0}))

    wait_until(lambda: plant.dashboard.last(STATE)["live"], {
        "temperature": 40, "di1": False, "di2": False, "ai1": False, "power_limited": False,
        "slave": False, "master_slave": False, "pressure_control": False,
        "swivel_controller_off": False})
    assert "40 °C" in plant.valvectl("status", "pump")
    plant.valvesim("power", "pump", "off")
    wait_until(lambda: set(plant.dashboard.last(STATE)["live"].values()), {None})
