"""`valvectl param`, `sdo`, `backup`, `diff` and `restore`, and the configuration's `parameters`."""

import collections
import json

from harness.basics import wait_until
from harness.valves import BOOM, BUCKET, PRESS, PUMP

SELECTOR = "0x4306:00"

# Name, value and object. The pump's pressure is a fraction of the nominal one before it.
TUNING = {
    PRESS.name: [("M401", "250 ms", "0x6331:01"), ("Dead_Band_A", "12.5", "0x6343:01"),
                 ("pressure-reference", "250", "0x6391:01"),
                 ("profile-2-wait", "700", "0x4302:00")],
    PUMP.name: [("nominal-pressure", "200", "0x5208:02"), ("call-up-1-pressure", "50", "0x5210:04"),
                ("set-15-swivel-p", "77", "0x540F:08")],
    BOOM.name: [("description", 'a: "b" #c', "0x1010:01")],
}


def ask(plant, *words, status=0):
    return json.loads(plant.valvectl("--json", *words, status=status).splitlines()[0])


def tune_and_back_up(plant):
    for valve in plant.valves:
        for name, value, _ in TUNING[valve.name]:
            assert " is now " in plant.valvectl("param", "set", valve.name, name, value)
        plant.valvectl("backup", valve.name, plant.folder / f"{valve.name}.yaml")


def differences(plant, valve):
    found = ask(plant, "diff", valve.name, plant.folder / f"{valve.name}.yaml")
    assert found["lacking"] == []
    return [entry["name"] for entry in found["differences"] if entry["applies"]]


def wear(plant):
    """Each device's EEPROM writes by object, but for the profile's selector."""
    return {name: collections.Counter({**writes, SELECTOR: 0})
            for name, writes in plant.devices("eeprom_writes_by_object").items()}


def replace_all(plant, plc):
    online = plant.daemon.log().count(": online")
    plant.for_each_device("replace")
    plant.daemon.wait_for_log(": online", online + len(plant.valves))
    plc.keep_sending("off")
    plc.wait_for(state="off")


def once_each(valve):
    return collections.Counter(address for _, _, address in TUNING[valve.name])


def test_a_spare_is_restored_with_one_write_for_each_difference(plant):
    plc = plant.start((PRESS, PUMP, BOOM))
    tune_and_back_up(plant)
    assert "  dead-band-a: 12.5 % " in (plant.folder / "press.yaml").read_text()
    replace_all(plant, plc)
    offset = plant.valvectl("param", "get", "press", "position-offset")
    assert f"position-offset: {offset.strip()} " not in (plant.folder / "press.yaml").read_text()
    assert differences(plant, PUMP) == ["nominal-pressure", "call-up-1-pressure", "set-15-swivel-p"]

    before = wear(plant)
    for valve in plant.valves:
        outcome = ask(plant, "restore", valve.name, plant.folder / f"{valve.name}.yaml")
        assert outcome["written"] == len(TUNING[valve.name])
    after = wear(plant)
    for valve in plant.valves:
        assert after[valve.name] - before[valve.name] == once_each(valve)
    assert plant.valvectl("param", "get", "press", "position-offset") == offset
    assert plant.valvectl("param", "get", "pump", "call-up-1-pressure") == "50 bar\n"
    plc.start()
    replaced = {event["valve"] for event in plant.errors() if event["class"] == "device-replaced"}
    assert replaced == {"press", "boom"}


def test_a_pump_s_pressures_are_told_in_bar_while_its_set_up_is_read_again(plant):
    plant.start((PUMP,))
    assert "rescales the changeover" in plant.valvectl(
        "param", "set", "pump", "nominal-pressure", "200")
    written = ask(plant, "param", "set", "pump", "changeover-pressure", "100")
    assert (written["value"], written["text"]) == (100, "100 bar")


def test_a_spare_needs_no_tool_and_a_restart_writes_nothing(plant):
    plc = plant.start((PRESS,))
    plain = wear(plant)["press"]
    tune_and_back_up(plant)
    plant.daemon.stop()
    plant.configure((PRESS,), links=plant.links, parameters="press.yaml")
    plant.valvesim("replace", "press")
    plant.start_daemon()
    plant.daemon.wait_for_log("profile-2-wait is set as configured")
    plc.start()
    assert wear(plant)["press"] - plain == once_each(PRESS)
    assert "has been replaced" in plant.valvectl("errors")
    assert differences(plant, PRESS) == []

    writes = plant.devices("eeprom_writes")
    plant.daemon.stop()
    plant.start_daemon()
    plc.start()
    plant.valvesim("power", "press", "cycle")
    plc.wait_for(state="tripped")
    plc.start()
    assert plant.devices("eeprom_writes") == writes


def test_what_is_refused_changes_nothing(plant):
    plc = plant.start((PRESS, BUCKET.but(bus=1)), links=[plant.hub(), plant.hub()])
    backup = plant.folder / "part.yaml"
    head = "format: 1\ntype: rexroth-iac-pq\nend: true\nsettings:\n  M401: 40\n"
    writes = plant.devices("eeprom_writes")

    for words, status, cause in (
            (("param", "set", "press", "dead-band-a", "51"), 1, "it takes 0 to 50 %"),
            (("param", "set", "press", "M408", "8193", "--raw"), 1, "0 to 8192"),
            (("param", "get", "press", "dead-bnad-a"), 1, "did you mean dead-band-a?"),
            (("param", "set", "press", "local-control", "on"), 1, "only with control: none"),
            (("param", "list", "bucket"), 1, "has no named parameters"),
            (("sdo", "write", "press", "0x6040:00", "7"), 1, "only its owner"),
            (("sdo", "write", "press", "0x6330:00", "9"), 1, "the device refuses: "),
            (("sdo", "read", "press", "0x2999:00"), 1, "no such object (0x06020000)"),
            (("sdo", "write", "press", "0x2999:00", "1"), 2, "give its type"),
            (("backup", "press", plant.config), 1, "exists"),
            (("restore", "press", plant.config), 2, "this is no backup")):
        assert cause in plant.valvectl(*words, status=status)
    for rest, cause in (("  M408: 51\n", "part.yaml:6: dead-band-a of press: it takes 0 to 50 %"),
                        ("  '0x6331:01': 5\n", "part.yaml:6: line 5 gives"),
                        ("  local-control: on\n", "no place in a backup")):
        backup.write_text(head + rest)
        assert cause in plant.valvectl("restore", "press", backup, status=2)
    backup.write_text(head, encoding="utf-16", newline="\r\n")
    plc.start()
    assert "must be off first" in plant.valvectl("restore", "press", backup, status=1)
    assert plant.devices("eeprom_writes") == writes

    assert plant.valvectl("sdo", "read", "press", "6043") == "0x6043:00 = 5 (bytes 05)\n"
    assert "nothing was written" in plant.valvectl("sdo", "write", "press", "6331:1", "0")
    [row] = ask(plant, "param", "list", "press", "M408")
    assert (row["name"], row["value"], row["unit"], row["raw"]) == ("dead-band-a", 0, "%", 0)
    plc.keep_sending("off")
    wait_until(lambda: ask(plant, "status", "press")["valves"][0]["state"], "off")
    assert "1 of 1 parameters were written" in plant.valvectl("restore", "press", backup)
