"""The files that release 0.1.0 wrote are opened, and mean what they meant."""

import json
import re
import shutil

from harness.basics import BIN, ROOT, run, wait_until
from harness.owners import detail_block
from harness.valves import BOOM, PRESS, PUMP
from write_fixtures import (ALL_STOP, BOOT_ID, NO_BOOT_ID, SHOVEL, TUNED_PRESS, TUNING, VALVES,
                            let_boom_log, start_one_of_each_kind, stop_boom_hard)

RELEASE = ROOT / "tests" / "fixtures" / "0.1.0"
EVENTS = json.loads((RELEASE / "events.json").read_text())
LAST_SEQ = 8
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
    assert len(EVENTS) == LAST_SEQ
    for event in EVENTS:
        assert {key: found[event["seq"]].get(key) for key in event} == event
    assert plant.registers.read(detail_block(PUMP) + 14, 2) == [0, 2]
    assert plant.registers.read(ALL_STOP) == [1]
    assert plant.web.json("/api/gateway")["all_stop"] == ["modbus", "valvectl"]

    # The broker had acknowledged the first two.
    wait_until(lambda: sorted(event["seq"] for valve in VALVES
                              for event in plant.dashboard.heard(f"valve/{valve.name}/event")
                              if event["seq"] <= LAST_SEQ), [3, 4, 5, 6, 7, 8])

    # No new device has an error, so the history goes on by clearing those that stood.
    plant.start_simulator()
    wait_until(lambda: plant.errors(SHOVEL.name)[0]["event"], "cleared")
    newest = plant.errors(SHOVEL.name)[0]
    assert newest["seq"] > LAST_SEQ and newest["history_id"] == EVENTS[0]["history_id"]


def test_what_the_history_has_taken_from_a_devices_log_is_not_taken_again(plant):
    plant.configure(VALVES, links=[plant.hub(), plant.hub()])
    plant.start_simulator()
    let_boom_log(plant, BOOM.fault.code, "0x3411")
    install_state(plant)
    plant.start_daemon()
    plant.new_owner("modbus", [BOOM]).wait_for(state="off")
    wait_until(lambda: [event["code"] for event in plant.errors(BOOM.name)
                        if event.get("past") and event["seq"] > LAST_SEQ], ["0x3411"])
    plant.let_cycles_pass()
    assert [event["code"] for event in plant.errors(BOOM.name)].count(BOOM.fault.code) == 1


def test_the_recordings(plant):
    plant.configure(VALVES, links=[plant.hub(), plant.hub()])
    install_state(plant)
    faults = [event for event in EVENTS if "recording" in event and event["source"] == "device"]
    assert {event["valve"] for event in faults} == {PUMP.name, SHOVEL.name}
    for event, bus in zip(faults, ["bus1", "bus0"]):
        file = RELEASE / "state" / event["recording"]
        trace = run(BIN / "valvectl", "--json", "trace", bus, file, "--config", plant.config)
        frames = list(map(json.loads, trace.splitlines()))
        written = [line.split() for line in file.read_text().splitlines()]
        assert [(frame["time_us"], frame["frame"]) for frame in frames] == [
            (int(re.sub(r"\D", "", words[0])), words[2]) for words in written]
        assert any(frame["valve"] == event["valve"] and event["text"] in frame["text"]
                   for frame in frames if frame["kind"] == "error")

    # Their numbers go on.
    plant.start_simulator()
    plant.start_daemon()
    plant.new_owner("modbus", [PRESS]).wait_for(state="off")
    plant.valvesim("fault", PRESS.name, PRESS.fault.code)
    wait_until(lambda: [event.get("recording", "")[:18] for event in plant.errors(PRESS.name)],
               ["recordings/000003-"])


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


def test_the_backups(plant):
    start_one_of_each_kind(plant, RELEASE)
    assert {file.stem for file in (RELEASE / "backups").iterdir()} == set(TUNING)
    for valve, values in TUNING.items():
        backup = RELEASE / "backups" / f"{valve}.yaml"
        entries = len(re.findall(r"^  [a-z]", backup.read_text(), re.MULTILINE))
        outcome = json.loads(plant.valvectl("--json", "restore", valve, backup))
        assert [outcome[key] for key in ("compared", "written", "lacking")] == [
            entries, len(values), []]
        for name, value in values.items():
            assert plant.valvectl("param", "get", valve, name) == f"{value}\n"
        assert json.loads(plant.valvectl("--json", "diff", valve, backup))["differences"] == []
