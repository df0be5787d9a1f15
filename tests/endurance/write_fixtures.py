"""Lets this release's programs write the files that later ones must open: see tests/fixtures."""

import contextlib
import json
import pathlib
import shutil
import sys
import tempfile

from harness.basics import wait_until
from harness.plant import Plant
from harness.valves import BOOM, BUCKET, PRESS, PUMP, SPOOL

ALL_STOP = 901
BOOT_ID = pathlib.Path("/proc/sys/kernel/random/boot_id").read_text().strip()
NO_BOOT_ID = "00000000-0000-0000-0000-000000000000"

TUNED_PRESS = PRESS.but(settings={"parameters": {"profile-2-wait": 700}})
SHOVEL = BUCKET.but(name="Löffel", bus=1)
WARNING = "0x3101"
WARNED_PUMP = PUMP.but(settings={"warnings": [WARNING]})
VALVES = (TUNED_PRESS, WARNED_PUMP, BOOM, SHOVEL)

# What each backup holds beyond a new device's values, as `valvectl param get` prints it.
TUNING = {
    "press": {"position-ramp-acceleration": "250 ms", "position-ramp-type": "one-time",
              "dead-band-a": "12.5 %", "pressure-reference": "250 bar",
              "profile-2-wait": "700 ms", "position-offset": "6.25 %"},
    "pump": {"nominal-pressure": "200 bar", "call-up-1-pressure": "50 bar",
             "set-15-swivel-p": "77"},
    "boom": {"description": 'a: "b" #c'},
    "winch": {"loop-gain": "2.5", "frequency": "90"},
    "gauge": {"filter": "9"},
    "vice": {"dead-band-a": "25 %"},
}


def start_one_of_each_kind(plant, folder):
    """Each has a backup of its own form. A valve on J1939 has none."""
    winch = BOOM.but(name="winch", slot=7, type="cia408",
                     settings={"eds": folder / "files" / "valve.eds"})
    gauge = BOOM.but(name="gauge", slot=8, type="canopen-sensor", settings={
        "control": "none", "eds": folder / "files" / "sensor.eds",
        "values": [{"name": "load", "object": "0x9130:01"}]})
    vice = SPOOL.but(name="vice", bus=1, protocol="profibus")
    plant.start([PRESS, PUMP, BOOM, winch, gauge, vice],
                links=[plant.hub(), plant.link_for("profibus")])


def write_backups(plant, folder):
    start_one_of_each_kind(plant, folder)
    (folder / "backups").mkdir()
    for valve, values in TUNING.items():
        for name, value in values.items():
            plant.valvectl("param", "set", valve, name, value)
        plant.valvectl("backup", valve, folder / "backups" / f"{valve}.yaml")


def let_boom_log(plant, *codes):
    """While no daemon runs, so that only the device's own log has them."""
    for code in codes:
        plant.valvesim("fault", BOOM.name, code)
    plant.valvesim("clear", BOOM.name)
    plant.valvesim("power", BOOM.name, "cycle")


def raise_and_clear(plant, valve, code):
    count = len(plant.errors(valve.name))
    plant.valvesim("fault", valve.name, code)
    wait_until(lambda: len(plant.errors(valve.name)) > count)
    plant.valvesim("clear", valve.name)
    wait_until(lambda: len(plant.errors(valve.name)) > count + 1)


def stop_boom_hard(plant):
    plc = plant.new_owner("modbus", [BOOM])
    plc.start()
    plc.fall_silent()
    plc.send("emergency-stop")
    wait_until(lambda: plant.devices("faulted")[BOOM.name])


def write_state(plant, folder):
    plant.start(VALVES, links=[plant.hub(), plant.hub()])

    # The broker gets these two events, and the rest stay in the queue.
    raise_and_clear(plant, PUMP, WARNING)
    wait_until(lambda: len(plant.dashboard.heard("valve/pump/event")), 2)
    plant.let_cycles_pass()
    plant.broker.stop()
    plant.daemon.stop()
    let_boom_log(plant, BOOM.fault.code)
    plant.start_daemon()
    wait_until(lambda: [event.get("past") for event in plant.errors(BOOM.name)], [True])
    plant.new_owner("modbus", VALVES).wait_for(state="off")
    raise_and_clear(plant, PUMP, PUMP.fault.code)
    plant.valvesim("fault", SHOVEL.name, SHOVEL.fault.code)
    wait_until(lambda: plant.errors(SHOVEL.name)[0]["code"], SHOVEL.fault.code)
    stop_boom_hard(plant)
    plant.registers.write(ALL_STOP, [1])
    plant.valvectl("stop")
    plant.let_cycles_pass()
    events = plant.errors()
    plant.daemon.stop()

    (folder / "events.json").write_text(json.dumps(events, indent=1, ensure_ascii=False) + "\n")
    shutil.copytree(plant.folder / "state", folder / "state")
    notes = folder / "state" / "devices.json"
    notes.write_text(notes.read_text().replace(BOOT_ID, NO_BOOT_ID))


if __name__ == "__main__":
    for write in write_backups, write_state:
        with tempfile.TemporaryDirectory() as scratch, contextlib.ExitStack() as cleanup:
            write(Plant(pathlib.Path(scratch), cleanup), pathlib.Path(sys.argv[1]).resolve())
