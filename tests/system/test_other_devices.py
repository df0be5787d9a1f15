"""Devices that both programs know only from a file. $VALVEGATE_EDS_SAMPLES adds public ones."""

import json
import os
import pathlib
import struct

import pytest

from harness.basics import BIN, ROOT, run, wait_until
from harness.owners import detail_block, signed, status_block
from harness.valves import Fault, Valve
from test_bridge_parameters import DONE, READ, WRITE, WRITES_ON, Mailbox, request

FILES = ROOT / "tests" / "eds"
TOO_HOT = Fault("0x4200", "temperature", 3, "Device temperature error")

# A valve's file, a sensor's file, and two objects of that sensor.
PLANTS = {"own": (FILES / "valve-split.eds", FILES / "sensor.eds", "0x9130:01", "0x2000")}
if "VALVEGATE_EDS_SAMPLES" in os.environ:
    SAMPLES = pathlib.Path(os.environ["VALVEGATE_EDS_SAMPLES"])
    PLANTS["public"] = (SAMPLES / "danfoss_PVED-CC_userwritten.eds",
                        SAMPLES / "systec_IoX4_8AI.eds", "0x7130:01", "0x7130:05")


def valve_of(path, **settings):
    return Valve("boom", 1, "cia408", {"position": -25.0}, (-2500, 0), TOO_HOT,
                 settings={"eds": path, **settings})


def ask(plant, *words, status=0):
    return json.loads(plant.valvectl("--json", *words, status=status).splitlines()[0])


@pytest.mark.parametrize("name", PLANTS)
def test_a_valve_runs_beside_a_sensor(plant, name):
    valve_file, sensor_file, first, second = PLANTS[name]
    valve = valve_of(valve_file)
    values = [{"name": "load", "object": first, "unit": "bar", "scale": 0.01},
              {"name": "level", "object": second, "unit": "m", "scale": 0.001,
               "register_step": 0.001}]
    sensor = Valve("gauge", 2, "canopen-sensor", {}, (), TOO_HOT,
                   settings={"control": "none", "eds": sensor_file, "values": values})
    plant.start([valve, sensor])
    plc = plant.new_owner("modbus", [valve])
    plc.start()
    wait_until(lambda: signed(plant.registers.read(status_block(valve) + 1)[0]), -2500)
    assert plant.devices("actual")["boom"] == {"position": -25.0}

    plant.valvesim("analog", "gauge", "187.63", "-1.234")
    wait_until(lambda: plant.dashboard.last("valve/gauge/state")["actual"],
               {"load": 187.63, "level": -1.234})
    words = plant.registers.read(status_block(sensor), 3)
    assert [words[0] & 0x0F, words[1], signed(words[2])] == [7, 1876, -1234]
    floats = struct.pack(">4H", *plant.registers.read(detail_block(sensor), 4))
    assert struct.unpack(">2f", floats) == pytest.approx((187.63, -1.234))
    assert "-1.234 m" in plant.valvectl("status")
    if name == "public":
        assert "has no settings" in plant.valvectl("backup", "boom", status=1)

    plant.daemon.kill()
    wait_until(lambda: plant.devices("enabled")["boom"], False)
    plant.start_daemon()
    plc.wait_for(state="tripped", trip="needs-off")
    assert plant.devices("starts")["boom"] == 1
    plc.start()
    wait_until(lambda: plant.registers.read(status_block(sensor))[0] & 0x0F, 7)

    plant.raise_faults()
    plc.wait_for(state="fault", trip="device-fault")
    wait_until(lambda: {event["valve"] for event in plant.errors() if event["code"] == "0x4200"},
               {"boom", "gauge"})
    plant.for_each_device("clear")
    plant.valvectl("reset", "boom")
    plc.start()


def test_parameters_go_by_the_names_in_the_file(plant):
    valve = valve_of(FILES / "valve.eds", parameters={"Frequency": 90})
    plc = plant.start([valve], **WRITES_ON)
    assert plant.valvectl("param", "get", "boom", "frequency") == "90\n"
    assert "is now 2.1" in plant.valvectl("param", "set", "boom", "Loop gain", "2.1")
    assert plant.valvesim("read", "boom", "0x2100:00").split()[0] == str(0x40066666)
    assert ask(plant, "param", "get", "boom", "loop-gain")["value"] == 2.1
    assert ask(plant, "sdo", "read", "boom", "0x2100:00")["value"] == 2.1
    mailbox = Mailbox(plant, valve)
    assert mailbox.ask(READ, 0x2100).value == pytest.approx(2.1)
    assert mailbox.ask(WRITE, 0x2100, value=2.5) == (2, DONE, 2.5, 0x40200000, 0)
    [reply] = request(plant, valve, {"parameter": "Loop gain", "value": 2.1})
    assert (reply["outcome"], reply["value"]) == ("done", 2.1)
    backup = plant.folder / "boom.yaml"
    plant.valvectl("backup", "boom", backup)
    assert "loop-gain: 2.1 " in backup.read_text()

    plant.valvesim("replace", "boom")
    wait_until(lambda: "device-replaced" in plant.valvectl("errors"))
    plc.keep_sending("off")
    plc.wait_for(state="off")
    assert plant.valvectl("param", "get", "boom", "loop-gain") == "1.5\n"
    plant.valvectl("restore", "boom", backup)
    assert plant.devices("eeprom_writes_by_object")["boom"] == {"0x1010:01": 1}
    plc.wait_for(state="off")
    assert ask(plant, "diff", "boom", backup)["differences"] == []

    for words in [("param", "set", "boom", "Device control word", "7"),
                  ("sdo", "write", "boom", "0x1017:00", "0", "u16")]:
        assert ask(plant, *words, status=1)["outcome"] == "reserved"
    plc.start()
    assert ask(plant, "param", "set", "boom", "loop-gain", "3", status=1)["outcome"] == "needs-off"


def test_a_sensor_shows_nothing_about_commands(plant):
    values = [{"name": "load", "object": "0x9130:01", "unit": "bar", "scale": 0.01}]
    sensor = Valve("gauge", 2, "canopen-sensor", {}, (), TOO_HOT,
                   settings={"control": "none", "eds": FILES / "sensor.eds", "values": values})
    plant.start([sensor], sparkplug={"interval_ms": 10})
    plant.valvesim("analog", "gauge", "187.5")

    wait_until(lambda: plant.host.tag("gauge", "actual/load"), 187.5)
    assert set(plant.host.types["gauge"]) == {
        "state", "why", "actual/load", "flags/warning", "refusal/text", "refusal/total",
        *(f"error/{key}" for key in ("code", "class", "severity", "text", "active", "total")),
        *(f"info/{key}" for key in ("type", "bus", "address", "control", "name", "software",
                                    "serial"))}

    wait_until(lambda: plant.dashboard.last("valve/gauge/state")["actual"], {"load": 187.5})
    assert plant.dashboard.last("valve/gauge/state")["command"] == {}
    info = plant.dashboard.last("valve/gauge/info")
    assert [info[key] for key in ("command_timeout_ms", "modes", "limits", "units")] == [
        None, [], {}, {"load": "bar"}]

    metrics = plant.web.text("/metrics")
    assert "valve_actual_pascals{" in metrics and "valve_command" not in metrics

    tags = {tag["name"] for tag in plant.web.json("/api/map?slot=2")}
    assert {name for name in tags if "load" in name or "refusal" in name} == {
        "gauge_actual_load", "gauge_actual_load_float"}
    assert "actual value 1 is 'load'" in plant.web.text("/api/map.st")


def edited(path, copy, old, new):
    assert old in path.read_text()
    copy.write_text(path.read_text().replace(old, new))
    return copy


@pytest.mark.parametrize("old, new, found", [
    ("1234", "4321", "vendor 0x00004321, product 0x00000408"),
    ("=0x408", "=0x409", "vendor 0x00001234, product 0x00000409"),
    ("=0x408", "=0", "vendor 0x00001234, product 0x00000000"),
])
def test_a_backup_is_not_restored_to_another_product(plant, old, new, found):
    file = edited(FILES / "valve.eds", plant.folder / "other.eds", old, new)
    plant.start([valve_of(FILES / "valve.eds"), valve_of(file).but(name="other", slot=2)])
    plant.valvectl("param", "set", "boom", "loop-gain", "2.5")
    backup = plant.folder / "boom.yaml"
    plant.valvectl("backup", "boom", backup)
    codes = "vendor: 0x00001234\nproduct: 0x00000408\n"
    assert codes in backup.read_text()

    for command in "diff", "restore":
        assert (f"is the backup of vendor 0x00001234, product 0x00000408, and other is {found};"
                in plant.valvectl(command, "other", backup, status=2))
    assert plant.valvectl("param", "get", "other", "loop-gain") == "1.5\n"

    plant.valvectl("restore", "other", edited(backup, plant.folder / "any.yaml", codes, ""))
    assert plant.valvectl("param", "get", "other", "loop-gain") == "2.5\n"


def test_a_configured_backup_is_not_given_to_another_product(plant):
    backup = plant.folder / "boom.yaml"
    backup.write_text("{format: 1, type: cia408, vendor: 0x1234, product: 0x409,"
                      " settings: {loop-gain: 2.5}, end: true}")
    plant.configure([valve_of(FILES / "valve.eds", parameters=backup)])
    assert ("product 0x00000409, but the eds is for vendor 0x00001234, product 0x00000408"
            in run(BIN / "valvegated", "-c", plant.config, "--check", status=2))

    # Where the file does not tell, the device does.
    file = edited(FILES / "valve.eds", plant.folder / "any.eds", "=0x408", "=0")
    fitting = edited(FILES / "valve.eds", plant.folder / "fitting.eds", "=0x408", "=0x409")
    plant.configure([valve_of(file, parameters=backup),
                     valve_of(fitting, parameters=backup).but(name="fitting", slot=2)])
    plant.start_simulator()
    plant.start_daemon()
    plant.daemon.wait_for_log("another product, not of vendor 0x00001234, product 0x00000000")
    plant.daemon.wait_for_log("loop-gain is set as configured")
    wait_until(lambda: plant.web.json("/api/valves/boom/state")["state"], "fault")
    gains = [plant.valvesim("read", name, "0x2100:00").split()[0] for name in ("boom", "fitting")]
    assert gains == [str(0x3FC00000), str(0x40200000)]
