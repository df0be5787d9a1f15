"""Lets this release's programs write the files that later ones must open: see tests/fixtures."""

import contextlib
import json
import pathlib
import shutil
import sys
import tempfile

from harness.basics import wait_until
from harness.plant import Plant
from harness.valves import BOOM, BUCKET, PRESS, PUMP

ALL_STOP = 901
BOOT_ID = pathlib.Path("/proc/sys/kernel/random/boot_id").read_text().strip()
NO_BOOT_ID = "00000000-0000-0000-0000-000000000000"

TUNED_PRESS = PRESS.but(settings={"parameters": {"profile-2-wait": 700}})
SHOVEL = BUCKET.but(name="Löffel", bus=1)
VALVES = (TUNED_PRESS, PUMP, BOOM, SHOVEL)
TUNING = {"position-ramp-acceleration": "250 ms", "dead-band-a": "12.5 %",
          "pressure-reference": "250 bar"}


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


def write(plant, folder):
    plant.start(VALVES, links=[plant.hub(), plant.hub()])
    for name, value in TUNING.items():
        plant.valvectl("param", "set", PRESS.name, name, value)
    plant.valvectl("backup", PRESS.name, folder / "backup.yaml")

    # The broker gets these two events, and the rest stay in the queue.
    raise_and_clear(plant, PUMP, "0x3101")
    wait_until(lambda: len(plant.dashboard.heard("valve/pump/event")), 2)
    plant.let_cycles_pass()
    plant.broker.stop()
    raise_and_clear(plant, PUMP, PUMP.fault.code)
    plant.valvesim("fault", SHOVEL.name, SHOVEL.fault.code)
    wait_until(lambda: len(plant.errors(SHOVEL.name)), 1)
    stop_boom_hard(plant)
    plant.registers.write(ALL_STOP, [1])
    plant.let_cycles_pass()
    events = plant.errors()
    plant.daemon.stop()

    (folder / "events.json").write_text(json.dumps(events, indent=1, ensure_ascii=False) + "\n")
    shutil.copytree(plant.folder / "state", folder / "state",
                    ignore=shutil.ignore_patterns("recordings"))
    notes = folder / "state" / "devices.json"
    notes.write_text(notes.read_text().replace(BOOT_ID, NO_BOOT_ID))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.ExitStack() as cleanup:
        write(Plant(pathlib.Path(scratch), cleanup), pathlib.Path(sys.argv[1]).resolve())
