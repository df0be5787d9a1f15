"""What is special to J1939. test_rules.py has the rules."""

import json
import os
import pathlib
import re

import pytest

from harness.basics import wait_until
from harness.owners import command_block, detail_block
from harness.valves import BOOM, BUCKET, HITCH

FRAMES_RECEIVED = 104

# An engine's and a gearbox's DM1, interleaved; a broken one; and UDS.
OTHER_TRAFFIC = """
    18EEFF03#0100000000030000
    1CECFF00#200A0002FFCAFE00 1CECFF03#200A0002FFCAFE00 1CEBFF00#0104FF7302040173
    1CEBFF03#0104FF7302040173 1CEBFF00#02020301FFFFFFFF 1CEBFF03#02020301FFFFFFFF
    1CECFF00#200E0002FFCAFE00 1CEBFF00#02020301FFFFFFFF 1BC78870#042E100186 1BC408F1#036E1001
""".split()


@pytest.mark.parametrize("protocol", ["canopen", "j1939"])
def test_one_plc_program_drives_a_pve_ci_on_either_bus(plant, protocol):
    valve = BUCKET.but(protocol=protocol, fault={"canopen": BOOM, "j1939": BUCKET}[protocol].fault)
    plc = plant.start([valve], modes=["float", "hand"])
    plc.start()
    wait_until(lambda: plc.view(valve)["actual"], {"position": -50.0})

    plc.keep_sending("float")
    wait_until(lambda: plant.registers.read(3024, 2), [0x23, 0])
    plc.keep_sending("hand")
    plant.valvesim("lever", valve.name, "25")
    wait_until(lambda: plant.registers.read(3024, 2), [0x33, 2500])
    plc.keep_sending("emergency-stop")
    wait_until(lambda: plant.registers.read(3024), [0x44])
    plc.start()

    plant.raise_faults()
    wait_until(lambda: plant.registers.read(3027), [0x0402])
    plant.valvesim("clear", valve.name)
    plc.keep_sending("off")
    plant.let_cycles_pass()
    plc.wait_for(state="fault")
    plc.keep_sending("off", reset=True)
    plc.wait_for(state="off")
    plc.start()
    wait_until(lambda: plc.view(valve)["actual"], {"position": -50.0})


def test_a_trouble_code_is_recorded_once_and_outlasts_dm3(plant):
    plc = plant.start([BUCKET, HITCH])
    plc.start()
    plant.valvesim("fault", "bucket", "0x040273")
    wait_until(lambda: plant.registers.read(detail_block(BUCKET) + 24, 4),
               [0x0004, 0x0273, 2, 0x8001])
    wait_until(lambda: len(plant.dashboard.heard("valve/bucket/event")), 1)
    event = plant.dashboard.heard("valve/bucket/event")[0]
    assert [event[key] for key in ("code", "class", "spn", "fmi", "occurrences")] == [
        "0x040273", "supply", 627, 4, 1]
    assert "too low (SPN 627, FMI 4, occurrence 1)" in plant.valvectl("errors", "bucket")
    plant.valvesim("clear", "bucket")
    wait_until(lambda: plant.errors("bucket", "--active"), [])

    # It comes and goes while the gateway is away.
    plant.daemon.stop()
    plant.valvesim("fault", "bucket", "0x8B8FFA")
    plant.valvesim("clear", "bucket")
    plant.start_daemon()

    def raised():
        return [event["code"] for event in plant.errors("bucket")
                if event["event"] == "raised" and event["code"] in ("0x040273", "0x8B8FFA")]

    wait_until(raised, ["0x8B8FFA", "0x040273"])
    wait_until(lambda: {plc.view(valve)["state"] for valve in plant.valves} <= {"tripped", "fault"})
    outcomes = json.loads(plant.valvectl("--json", "errors", "--clear"))
    assert [(item["valve"], item["outcome"]) for item in outcomes] == [
        ("bucket", "cleared"), ("hitch", "cleared")]
    assert raised() == ["0x8B8FFA", "0x040273"]


def test_clearing_names_what_each_canopen_device_did(plant):
    plant.start()
    assert plant.valvectl("errors", "--clear").splitlines()[1:] == [
        "pump does not let its log be cleared", "boom has cleared its own log"]
    assert "does not let" in plant.valvectl("errors", "pump", "--clear", status=1)
    plant.valvectl("errors", "--clear", "--active", status=2)


def test_another_controller_is_named(plant):
    plc = plant.start([BUCKET, HITCH])
    plc.start()
    tap = plant.tap()
    tap.send("18EEFF22#0100000000030000")
    tap.send("0CFE3722#00FF00FFFFFFFFFF")
    wait_until(lambda: plc.view(BUCKET)["trip"], "bus-fault")
    wait_until(lambda: "from address 34 (0x22)" in plant.valvectl("errors", "bucket"))
    assert plc.view(HITCH)["state"] == "running"


def recorded_frames():
    """$VALVEGATE_J1939_LOG can name a log in candump's screen format, to be played as well."""
    path = os.environ.get("VALVEGATE_J1939_LOG")
    lines = pathlib.Path(path).read_text().splitlines() if path else []
    matches = [re.match(r"\s*\S+\s+(\w{8})\s+\[\d\]\s+(.*)", line) for line in lines]
    return [f"{match[1]}#{match[2].replace(' ', '')}" for match in matches]


def test_other_traffic_changes_nothing(plant):
    plc = plant.start([BUCKET, HITCH])
    plc.start()
    plant.wait_until_moved()
    frames = ["18EEFF00#8EF2DDE800966440", *OTHER_TRAFFIC, *recorded_frames()]
    before = plant.registers.read(FRAMES_RECEIVED + 1)[0]
    tap = plant.tap()
    for frame in frames:
        tap.send(frame)
    # The answer to this shows that the gateway has worked through all before it.
    tap.send("18EA0603#E5FE00")
    tap.read_until("18E8FF06#01FFFFFF03E5FE00")
    plant.let_cycles_pass()

    assert plant.registers.read(FRAMES_RECEIVED + 1)[0] - before > len(frames)
    assert [plc.view(valve)["state"] for valve in plant.valves] == ["running", "running"]
    assert plant.registers.read(command_block(HITCH), 2) == [1, 4000]
    assert plant.devices("starts") == plant.each(1)
    assert plant.errors() == []
