"""The files that release 0.1.0 wrote are opened, and mean what they meant."""

import json
import re
import shutil

from harness.basics import ROOT, wait_until
from harness.owners import detail_block
from harness.valves import BOOM, PRESS, PUMP
from write_fixtures import (ALL_STOP, BOOT_ID, NO_BOOT_ID, SHOVEL, TUNED_PRESS, TUNING, VALVES,
                            stop_boom_hard)

RELEASE = ROOT / "tests" / "fixtures" / "0.1.0"
EVENTS = json.loads((RELEASE / "events.json").read_text())
PROFILE_WAIT = "0x4302:00"


def install_state(plant):
    """As after an upgrade, with no restart of Linux."""
    state = plant.folder / "state"
    shutil.rmtree(state, ignore_errors=True)
    shutil.copytree(RELEASE / "state", state)
    notes = state / "devices.json"
    notes.write_text(notes.read_text().replace(NO_BOOT_ID, BOOT_ID))


def test_the_history_and_the_all_stop(plant):
    plant.configure(VALVES, links=[plant.hub(), plant.hub()])
    install_state(plant)
    plant.start_broker()
    plant.start_daemon()

    # A later release may tell more about an event.
    found = {event["seq"]: event for event in plant.errors()}
    assert len(EVENTS) == 6
    for event in EVENTS:
        assert {key: found[event["seq"]].get(key) for key in event} == event
    assert plant.registers.read(detail_block(PUMP) + 14, 2) == [0, 2]
    assert plant.registers.read(ALL_STOP) == [1]

    # The broker had acknowledged the first two.
    wait_until(lambda: [event["seq"] for valve in (PUMP, SHOVEL, BOOM)
                        for event in plant.dashboard.heard(f"valve/{valve.name}/event")
                        if event["seq"] <= 6], [3, 4, 5, 6])

    # No new device has an error, so the history goes on by clearing those that stood.
    plant.start_simulator()
    wait_until(lambda: plant.errors(SHOVEL.name)[0]["event"], "cleared")
    newest = plant.errors(SHOVEL.name)[0]
    assert newest["seq"] > 6 and newest["history_id"] == EVENTS[0]["history_id"]


def test_what_was_noted_about_the_devices(plant):
    links = [plant.hub(), plant.hub()]
    plant.start([PRESS, PUMP, BOOM, SHOVEL], links=links)
    stop_boom_hard(plant)
    plant.daemon.stop()
    plant.valvesim("replace", SHOVEL.name)
    plant.configure(VALVES, links=links)
    install_state(plant)
    plant.start_daemon()

    # The pump's fault was latched, and that of the boom is only the gateway's emergency stop.
    plant.new_owner("modbus", [PUMP]).wait_for(state="fault")
    assert plant.registers.read(detail_block(PUMP) + 10, 2) == [0, 0x4200]
    plant.new_owner("modbus", [PRESS, BOOM]).wait_for(state="off")
    # The press is believed to have its profile, and to be the same device.
    assert PROFILE_WAIT not in plant.devices("eeprom_writes_by_object")[PRESS.name]
    wait_until(lambda: {(event["valve"], event["text"][-14:]) for event in plant.errors()
                        if event["class"] == "device-replaced"}, {(SHOVEL.name, "was 0x00000008")})


def test_a_profile_has_the_digest_that_it_had(plant):
    plant.start([TUNED_PRESS]).wait_for(state="off")
    plant.daemon.stop()
    notes = json.loads((plant.folder / "state" / "devices.json").read_text())
    assert notes["valves"][PRESS.name]["profile"] == 1546200435


def test_the_backup(plant):
    backup = RELEASE / "backup.yaml"
    plant.start([PRESS]).wait_for(state="off")
    entries = len(re.findall(r"^  [a-z]", backup.read_text(), re.MULTILINE))
    assert f"4 of {entries} parameters were written" in plant.valvectl("restore", "press", backup)
    for name, value in {**TUNING, "profile-2-wait": "700 ms"}.items():
        assert plant.valvectl("param", "get", "press", name) == f"{value}\n"
    assert json.loads(plant.valvectl("--json", "diff", "press", backup))["differences"] == []
