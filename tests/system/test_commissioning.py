"""`valvectl` finds devices that the configuration lacks, and runs procedures on them."""

import json
import os
import pty
import subprocess

from harness.basics import BIN, run, wait_until
from harness.valves import BOOM, BUCKET, HITCH, PUMP, SPOOL, Valve

OTHER = Valve("other", 20, "cia408", {"position": 0.0}, (0, 0), SPOOL.fault)
NEW = (PUMP, BOOM, OTHER, BUCKET.but(bus=1), HITCH.but(bus=1))


def start_with_one_known_valve(plant):
    """The simulator has every device. The daemon's file ends with its list of valves."""
    plant.configure((SPOOL, *NEW), links=[plant.hub(), plant.hub()])
    plant.start_simulator()
    sections = json.loads(plant.config.read_text())
    known = {**sections.pop("valves")[0], "name": "valve-2"}
    del sections["mqtt"]
    lines = [f"{key}: {json.dumps(value)}" for key, value in sections.items()]
    plant.config.write_text("\n".join([*lines, "valves:", f"  - {json.dumps(known)}", ""]))
    plant.start_daemon()
    plant.daemon.wait_for_log("online, state off")
    wait_until(lambda: [bus["state"] for bus in ask(plant, "status")["buses"]], ["ok", "ok"])


def ask(plant, *words, status=0):
    """A failure's text follows on stderr."""
    return json.loads(plant.valvectl("--json", *words, status=status).splitlines()[0])


def test_a_scan_prints_configuration_that_passes_the_check(plant):
    start_with_one_known_valve(plant)
    scan = ask(plant, "scan")
    assert [(device["address"], device["type"], device["valve"])
            for bus in scan["buses"] for device in bus["devices"]] == [
        (0x11, "rexroth-ifb", "valve-2"), (0x15, "rexroth-sydfec", None),
        (0x16, "danfoss-pve-ci", None), (OTHER.address, "cia408", None),
        (0x87, "danfoss-pve-ci", None), (0x88, "isobus-valve", None)]
    identity = ask(plant, "status", "valve-2")["valves"][0]["info"]["identity"]
    assert scan["buses"][0]["devices"][0]["identity"] == identity
    assert f"0x00000024  0x00000001  0x{identity['serial']:08X}\n" in plant.valvectl("scan", "bus0")
    assert scan["configuration"].startswith(
        "  - name: valve-3\n    slot: 2\n    type: rexroth-sydfec\n    bus: bus0\n"
        "    address: 21\n    control: none\n")
    assert scan["configuration"].count("control: none") == len(NEW)
    pasted = plant.folder / "pasted.yaml"
    pasted.write_text(plant.config.read_text() + scan["configuration"])
    run(BIN / "valvegated", "-c", pasted, "--check")

    assert ask(plant, "scan", "bus0", "--bitrates", status=1)["outcome"] == "busy"
    assert ask(plant, "address", "bus0", "0x16", "0x11", status=1)["outcome"] == "address-taken"
    assert ask(plant, "restore-defaults", "bus0", "22", status=1)["outcome"] == "needs-confirmation"
    assert plant.valvectl("restart", "valve-2") == "valve-2 (node 17 on bus0) has restarted\n"
    for words in (("address", "bus0", "128", "5"), ("pdo-layout", "valve-2", "wide"),
                  ("bitrate", "valve-2", "250"), ("uds", "write", "valve-2", "0x2002", "123"),
                  ("uds", "read", "valve-2"), ("scan", "--bitrates")):
        plant.valvectl(*words, status=2)


def answer_on_a_terminal(plant, reply, *words):
    """Gives the exit status of a command that asks before it goes on."""
    keyboard, terminal = pty.openpty()
    os.write(keyboard, reply)
    try:
        result = subprocess.run([*plant.control, *words], stdin=terminal, stdout=terminal,
                                stderr=terminal, timeout=60, check=False)
        assert b"[y/N]" in os.read(keyboard, 4096)
    finally:
        os.close(keyboard)
        os.close(terminal)
    return result.returncode


def test_a_spare_gets_its_address_after_a_yes(plant):
    plant.configure((BOOM,))
    plant.start_simulator()
    plant.valvesim("replace", BOOM.name, "0")
    plant.valvesim("address", BOOM.name, "0x20")
    plant.start_daemon()
    wait_until(lambda: ask(plant, "status")["buses"][0]["state"], "ok")
    words = ("address", "bus0", "0x20", str(BOOM.address))
    assert answer_on_a_terminal(plant, b"n\n", *words) == 1
    assert plant.devices("eeprom_writes") == {BOOM.name: 0}
    assert answer_on_a_terminal(plant, b"y\n", *words) == 0
    plant.daemon.wait_for_log("online, state off")
    records = ask(plant, "uds", "identify", BOOM.name)["records"]
    assert {record["name"]: record.get("value") for record in records}.items() >= {
        "hardware-number": 11149437, "software-version": "R132",
        "manufacturing-date": "2022-11-03"}.items()
