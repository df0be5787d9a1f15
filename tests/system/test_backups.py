"""Long objects are whole or left out, and backup, diff and restore say only what they know."""

import contextlib
import json
import struct

import pytest

from harness.basics import ROOT, run
from harness.node import Node
from harness.valves import Valve
from test_bridge_parameters import WRITES_ON, request

NOTE, GAIN = (0x2100, 0), (0x2101, 0)
TEXT = "".join(f"{number:03d}-" for number in range(500))
NOT_IN_THIS_STATE = 0x08000022
OBJECTS = {"2100": ("Note", "0x0009"), "2101": ("Gain", "0x0006"), "2102": ("Curve", "0x000A")}


def gauge(plant):
    sections = [f"[{index}]\nParameterName={name}\nDataType={kind}\nAccessType=rw\n"
                for index, (name, kind) in OBJECTS.items()]
    path = plant.folder / "gauge.eds"
    text = (ROOT / "tests/eds/sensor.eds").read_text().replace(
        "[ManufacturerObjects]\nSupportedObjects=2\n",
        "[ManufacturerObjects]\nSupportedObjects=5\n3=0x2100\n4=0x2101\n5=0x2102\n")
    path.write_text("\n".join([text, *sections]))
    values = [{"name": "load", "object": "0x9130:01", "unit": "bar"}]
    return Valve("gauge", 2, "canopen-sensor", {}, (), None,
                 settings={"control": "none", "eds": path, "values": values})


@pytest.fixture
def node(plant):
    """It has taken the place of the simulated sensor."""
    valve = gauge(plant)
    plant.configure([valve], **WRITES_ON)
    plant.start_broker()
    plant.start_simulator()
    plant.valvesim("power", "gauge", "off")
    numbers = {(0x1000, 0): 0x20194, (0x1018, 1): 0x1234, (0x1018, 2): 0x404, (0x1018, 4): 7,
               (0x9130, 1): 0, (0x1017, 0): 0, (0x1001, 0): 0}
    objects = {key: struct.pack("<I", number) for key, number in numbers.items()}
    objects.update({NOTE: b"none", GAIN: b"\x05\x00"})
    with contextlib.closing(Node(plant.tap(), valve.address, objects)) as node:
        plant.start_daemon()
        plant.daemon.wait_for_log(": online")
        plant.wait_for_status("online")
        yield node


def ask(plant, *words, status=0):
    lines = plant.valvectl("--json", *words, status=status).splitlines()
    [line] = [line for line in lines if line.startswith("{")]
    return json.loads(line)


def write_backup(plant, note):
    path = plant.folder / "old.yaml"
    path.write_text(f"format: 1\ntype: canopen-sensor\nsettings:\n  note: {note}\n  gain: 9\n"
                    "end: true\n")
    return path


def test_a_long_text_is_saved_and_restored_whole(plant, node):
    path = plant.folder / "gauge.yaml"
    for length in 64, 110, 256:
        text = TEXT[:length]
        node.objects[NOTE] = text.encode()
        assert plant.valvectl("param", "get", "gauge", "note") == text + "\n"
        assert ask(plant, "sdo", "read", "gauge", "0x2100")["value"] == text
        plant.valvectl("backup", "gauge", path, "--yes")
        node.objects[NOTE] = text[:-1].encode() + b"!"
        [difference] = ask(plant, "diff", "gauge", path)["differences"]
        assert (difference["backup"], difference["applies"]) == (text, True)
        assert ask(plant, "restore", "gauge", path)["written"] == 1
        assert node.objects[NOTE] == text.encode()
    [reply] = request(plant, plant.valves[0], {"parameter": "note", "value": TEXT[4:204]})
    assert (reply["value"], node.objects[NOTE]) == (TEXT[4:204], TEXT[4:204].encode())


def test_what_cannot_be_had_whole_is_refused_or_left_out(plant, node):
    path = plant.folder / "gauge.yaml"
    for length, announced, cause in ((257, 257, "longer than 256 bytes"),
                                     (300, None, "longer than 256 bytes"),
                                     (2000, 2000, "longer than 256 bytes"),
                                     (64, 110, "announces 110 bytes, but sends only 64")):
        node.objects[NOTE], node.announced[NOTE] = TEXT[:length].encode(), announced
        assert cause in plant.valvectl("param", "get", "gauge", "note", status=1)
        assert ask(plant, "sdo", "read", "gauge", "0x2100", status=1)["outcome"] == "too-long"
        assert cause in plant.valvectl("backup", "gauge", path, "--yes")
        assert "  note:" not in path.read_text()
    [reply] = request(plant, plant.valves[0], {"parameter": "note"})
    assert (reply["ok"], reply["outcome"]) == (False, "too-long")
    assert "1 to 256 characters" in plant.valvectl("param", "set", "gauge", "note", TEXT[:257],
                                                   status=1)
    node.announced.clear()
    node.objects[NOTE] = b"padded".ljust(300, b"\0")
    assert plant.valvectl("param", "get", "gauge", "note") == "padded\n"
    node.objects[NOTE] = "Kühler".encode("latin-1")
    saved = ask(plant, "backup", "gauge", path, "--yes")
    assert {"note", "curve (0x2102:00)"} <= set(saved["left_out_names"])
    assert "# curve (0x2102:00) is left out" in path.read_text()


def test_a_text_that_an_earlier_backup_has_cut_is_not_written(plant, node):
    for text in TEXT[:110], TEXT[:62] + "   and more":
        node.objects[NOTE] = text.encode()
        path = write_backup(plant, text[:64].rstrip())
        assert "cut at 64 bytes" in plant.valvectl("restore", "gauge", path)
        assert (node.objects[NOTE], node.objects[GAIN]) == (text.encode(), b"\x09\x00")
    node.objects[NOTE] = b"a spare"
    path = write_backup(plant, TEXT[:64])
    assert "first 64 bytes" in ask(plant, "restore", "gauge", path, status=1)["error"]
    assert node.objects[NOTE] == b"a spare"
    plant.valvectl("restore", "gauge", write_backup(plant, f"{{raw: {TEXT[:64]}}}"))
    assert node.objects[NOTE] == TEXT[:64].encode()


def test_what_cannot_be_read_is_not_taken_for_absent(plant, node):
    path = write_backup(plant, "text")
    node.objects[NOTE] = NOT_IN_THIS_STATE
    for command in "diff", "restore":
        found = ask(plant, command, "gauge", path, status=1)
        assert (found["ok"], found["lacking"], found["unread"][0]["name"]) == (False, [], "note")
        assert "not in this state" in plant.valvectl(command, "gauge", path, status=1)
    assert node.objects[GAIN] == b"\x09\x00"
    del node.objects[NOTE]
    assert ask(plant, "diff", "gauge", path)["lacking"] == ["note"]


@pytest.mark.usefixtures("node")
def test_a_full_disk_keeps_the_old_backup(plant):
    folder = plant.folder / "backups"
    folder.mkdir()
    path = folder / "gauge.yaml"
    path.write_text("old")
    path.chmod(0o600)
    told = run("prlimit", "--fsize=100", *plant.control, "backup", "gauge", path, "--yes", status=1)
    assert "cannot write" in told and "are saved" not in told
    assert (list(folder.iterdir()), path.read_text()) == ([path], "old")
    assert "are saved" in plant.valvectl("backup", "gauge", path, "--yes")
    assert (list(folder.iterdir()), path.stat().st_mode & 0o777) == ([path], 0o600)
