"""valvectl map: the tag list says what a Modbus client finds."""

import json
import re
import struct
import time

import pytest

from harness.basics import BIN, ROOT, run, wait_until
from harness.structured_text import Plc
from harness.valves import BOOM, BUCKET, EVERY_TYPE, PUMP
from harness.web import AWKWARD_NAMES, AWKWARD_SENSOR, read_csv

CODES = {"uint16": ">H", "int16": ">h", "uint32": ">I", "float32": ">f"}
UNITS = {"position": "%", "swivel": "%", "pressure": "bar", "flow": "l/min"}
ERROR_FIELDS = ("seq", "time", "code", "class", "flags")
MAILBOX_REQUEST = {"operation": 1, "index": 0x1018, "sub": 1, "value": 1.5, "raw": 70000,
                   "number": 7}


def export(plant, form, status=0):
    return run(BIN / "valvectl", "map", "-c", plant.config, "--format", form, status=status)


class Between:
    def __init__(self, low, high):
        self.low, self.high = low, high

    def __eq__(self, value):
        return self.low <= value <= self.high

    def __repr__(self):
        return f"{self.low} to {self.high}"


class Scada:
    """Knows nothing but the export."""

    def __init__(self, plant):
        self.registers = plant.registers
        self.tags = {tag["name"]: tag for tag in json.loads(export(plant, "json"))}

    @staticmethod
    def ordered(tag, words):
        return words[::-1] if tag["word_order"] == "low-first" else words

    def read_all(self):
        hundreds = {tag["address"] // 100 * 100 for tag in self.tags.values()}
        table = {first + offset: word for first in hundreds
                 for offset, word in enumerate(self.registers.read(first, 100))}
        values = {}
        for name, tag in self.tags.items():
            count = struct.calcsize(CODES[tag["type"]]) // 2
            words = self.ordered(tag, [table.pop(tag["address"] + i) for i in range(count)])
            [number] = struct.unpack(CODES[tag["type"]], struct.pack(f">{count}H", *words))
            values[name] = number * tag["scale"]
        assert not any(table.values()), "a register that is in use has no tag"
        return values

    def try_write(self, name, value):
        tag = self.tags[name]
        number = value if tag["type"] == "float32" else round(value / tag["scale"])
        data = struct.pack(CODES[tag["type"]], number)
        words = struct.unpack(f">{len(data) // 2}H", data)
        return self.registers.try_write(tag["address"], self.ordered(tag, words))


def expected_of_gateway(plant):
    """Those that keep rising are bounded by the API, and by the test's own length."""
    gateway = plant.web.json("/api/gateway")
    [bus] = plant.web.json("/api/buses")
    expected = {
        "map_version": 1, "alive": Between(gateway["alive"], gateway["alive"] + 20),
        "check_pattern": 0x12345678, "valves_configured": 6, "valves_online": 6,
        "valves_stopped": 1, "flags": 0b011, "keep_alive": 0, "all_stop": 0,
        "uptime": Between(gateway["uptime_s"], gateway["uptime_s"] + 2),
    }
    of_bus = {key: bus[key] for key in ("frames_ignored", "receive_drops", "transmit_drops",
                                        "bus_errors", "outages", "cycles_skipped")}
    of_bus.update(state=1, load=pytest.approx(bus["load"], rel=0.2))
    for key in ("frames_sent", "frames_received"):
        of_bus[key] = Between(bus[key], bus[key] + 20)
    return {**{f"gateway_{key}": value for key, value in expected.items()},
            **{f"bus_bus0_{key}": value for key, value in of_bus.items()}}


def expected_of_valve(plant, valve, type_number, status_word, began):
    is_faulty = valve is BOOM
    state = plant.web.json(f"/api/valves/{valve.name}/state")
    flags = {"target-reached": 0x100, "ramp-running": 0x200, "pressure-control": 0x400}
    bits = (0x05 if is_faulty else 0x13) + sum(flags[flag] for flag in state["flags"])
    expected = {
        "command": 1, "status": bits, "cause": 0x0402 * is_faulty, "status_word": status_word,
        "feedback_age": Between(0, 300), "error_code": 0x3412 * is_faulty, "type": type_number,
        "active_errors": is_faulty, "error_total": is_faulty, "refusal": 0,
        **{f"error_{number}_{field}": 0 for number in range(1, 9) for field in ERROR_FIELDS},
        **{f"request_{field}": 0 for field in MAILBOX_REQUEST},
        **{f"reply_{field}": 0 for field in ("number", "outcome", "value", "raw", "abort_code")},
    }
    for name, value in valve.values.items():
        actual = pytest.approx(0 if is_faulty else value, abs=0.07)
        expected.update({f"setpoint_{name}": pytest.approx(value), f"actual_{name}": actual,
                         f"actual_{name}_float": actual, f"sent_{name}": actual})
    if is_faulty:
        vendor = int(plant.web.json("/api/valves/boom/info")["identity"]["vendor"], 16)
        [event] = plant.web.json("/api/valves/boom/history")
        expected.update({f"request_{field}": value for field, value in MAILBOX_REQUEST.items()})
        expected.update(
            error_1_seq=event["seq"], error_1_time=Between(began - 1, time.time()),
            error_1_code=0x3412, error_1_class=2,
            error_1_flags=0x8000 + event.get("occurrences", 0),
            reply_number=7, reply_value=pytest.approx(vendor), reply_raw=vendor)
    if valve is PUMP:
        live = state["live"]
        inputs = [value for key, value in live.items() if key != "temperature"][:3]
        expected.update(options=0, changeover=0, temperature=pytest.approx(live["temperature"]),
                        inputs=sum(bool(is_on) << bit for bit, is_on in enumerate(inputs)))
    return {f"{valve.name}_{key}": value for key, value in expected.items()}


@pytest.mark.parametrize("word_order", ["high-first", "low-first"])
def test_every_tag_has_the_value_that_it_describes(plant, word_order):
    began = time.time()
    plc = plant.start(EVERY_TYPE, modbus={"word_order": word_order})
    plc.start()
    plant.valvesim("fault", "boom", BOOM.fault.code)
    wait_until(lambda: len(plant.web.json("/api/valves/boom/history")), 1)
    scada = Scada(plant)
    for field, value in MAILBOX_REQUEST.items():
        assert scada.try_write(f"boom_request_{field}", value) == 0

    def differences():
        status_words = plant.devices("status_word")
        expected = {}
        for number, valve in enumerate(EVERY_TYPE, 1):
            expected |= expected_of_valve(plant, valve, number, status_words[valve.name], began)
        expected |= expected_of_gateway(plant)
        found = scada.read_all()
        assert set(found) == set(expected)
        return {name: (found[name], value) for name, value in expected.items()
                if value != found[name]}

    wait_until(differences, {})

    plc.fall_silent()
    for name, tag in scada.tags.items():
        assert tag["address_4x"] == 400001 + tag["address"]
        if quantity := re.search(r"_(position|swivel|pressure|flow)", name):
            assert tag["unit"] == UNITS[quantity[1]]
        # The mailbox ignores a write to its reply, so that a block can be written whole.
        if tag["device"] in ("test", "bus0", "pump") and "_reply_" not in name:
            assert scada.try_write(name, 0) == (2 if tag["access"] == "R" else 0), name


def test_the_forms_agree_and_names_stay_text(plant):
    names = [*AWKWARD_NAMES, "left arm", "Left-Arm", "slot6 left arm", "阀门", "gateway", "bus bus0"]
    plant.configure([BOOM.but(name=name, slot=slot) for slot, name in enumerate(names, 1)])
    tags = json.loads(export(plant, "json"))
    rows = read_csv(export(plant, "csv"))
    for tag, row in zip(tags, rows, strict=True):
        device = f"'{tag['device']}" if tag["device"][0] in "=@" else tag["device"]
        texts = {key: "" if value is None else str(value) for key, value in tag.items()}
        assert row == {**texts, "scale": f"{tag['scale']:g}", "device": device}
    assert all(re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", tag["name"]) for tag in tags)
    assert len({tag["name"].lower() for tag in tags}) == len(tags)
    assert [(tag["device"], tag["name"]) for tag in tags if tag["name"].endswith("_cause")] == list(
        zip(names, ["script_alert_1_script_cause", "slot2_1_1_cause", "a_b_c_41_cause",
                    "Kuehler_x_N_cause", "left_arm_cause", "slot6_Left_Arm_cause",
                    "slot7_slot6_left_arm_cause", "slot8_cause", "slot9_gateway_cause",
                    "slot10_bus_bus0_cause"]))

    plant.start_daemon()
    assert plant.web.json("/api/map") == tags
    assert read_csv(plant.web.text("/api/map.csv")) == rows
    assert plant.web.text("/api/map.st") == export(plant, "st")
    assert plant.web.json("/api/map?slot=5") == [tag for tag in tags if tag["device"] == "left arm"]


def test_no_formula_appears_where_semicolons_separate_cells(plant):
    names = ["a;=1*1;@b", 'c;"-2', "d; e;"]
    plant.configure([BOOM.but(name=name, slot=slot) for slot, name in enumerate(names, 1)])
    rows = read_csv(export(plant, "csv"))
    assert [row["device"] for row in rows if row["name"].endswith("_cause")] == [
        "a;'=1*1;'@b", "c;'\"-2", "d; e;"]


def test_a_sensor_has_its_own_units_and_steps(plant):
    plant.start([AWKWARD_SENSOR])
    plant.valvesim("analog", "gauge", "187.5", "-1.234")
    scada = Scada(plant)
    names = ["gauge_actual_1", "gauge_actual_1_float", "gauge_actual_2", "gauge_actual_2_float"]
    wait_until(lambda: list(map(scada.read_all().get, names)),
               pytest.approx([187.5, 187.5, -1.234, -1.234]))
    units = {row["name"]: row["unit"] for row in read_csv(export(plant, "csv"))}
    assert [units[name] for name in names] == ["'=1+1", "'=1+1", "<i>*)", "<i>*)"]
    assert plant.web.metrics()["valve_actual", "gauge", '<b>"load"'] == pytest.approx(187.5)

    block = Plc(export(plant, "st")).new("VG_Plant")
    for alive in (1, 2):
        block(Alive=alive, StatusRegisters=dict(enumerate(plant.registers.read(3000, 4), 3000)))
    feedback = block.gauge_feedback
    assert [feedback.Actual1, feedback.Actual2] == pytest.approx([187.5, -1.234])


def test_a_valve_of_another_owner_has_no_command_tags(plant):
    plant.configure([BOOM], "mqtt")
    names = {tag["name"] for tag in json.loads(export(plant, "json"))}
    assert "boom_status" in names and not {"boom_command", "boom_setpoint_position"} & names
    assert "boom_request " not in export(plant, "st")


def test_a_mailbox_that_reaches_no_parameter_has_no_tags(plant):
    overheard = PUMP.but(bus=2, settings={"control": "none"})
    plant.configure([BOOM, BUCKET.but(bus=1), overheard], links=[plant.hub() for _ in range(3)])
    sections = json.loads(plant.config.read_text())
    sections["buses"][2]["role"] = "listen"
    plant.config.write_text(json.dumps(sections))
    tags = json.loads(export(plant, "json"))
    assert {tag["device"] for tag in tags if re.search("_(request|reply)_", tag["name"])} == {
        "boom"}
    assert {"bucket_error_8_flags", "pump_sent_swivel"} <= {tag["name"] for tag in tags}


def test_mistakes_are_named(plant):
    assert "cannot be read" in export(plant, "csv", status=2)
    assert "-c FILE" in run(BIN / "valvectl", "map", status=2)
    plant.configure([BOOM.but(name="two\nlines")])
    assert "line break" in export(plant, "csv", status=2)
    assert "csv, json or st" in export(plant, "xml", status=2)
    plant.config.write_text("valves: []\n")
    assert "has no modbus section" in export(plant, "st")


def test_the_table_in_the_docs_is_up_to_date():
    run("/usr/bin/python3", ROOT / "scripts/tag-table", "--check", BIN / "valvectl")
