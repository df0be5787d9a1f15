"""The history after a restore, and the recordings that its events name."""

import contextlib
import json
import shutil
import sqlite3

from harness.basics import wait_until
from harness.valves import BOOM


def stop_and_restart(plant, owner):
    """The shutdown is a planned stop of a running valve, and ends its recording at once."""
    owner.start()
    owner.fall_silent()
    plant.daemon.stop()
    plant.start_daemon()


def test_a_backup_that_is_copied_back_uses_no_number_twice(plant):
    owner = plant.start([BOOM])
    database = plant.folder / "state" / "history.db"
    with contextlib.closing(sqlite3.connect(database)) as source, \
            contextlib.closing(sqlite3.connect(plant.folder / "copy.db")) as copy:
        source.backup(copy)

    def next_event():
        owner.wait_for(state="off")
        owner.send("emergency-stop")
        wait_until(lambda: bool(plant.errors("--active")))
        return {(event["history_id"], event["seq"]) for event in plant.errors("--active")}

    lost = next_event()
    plant.daemon.stop()
    shutil.copyfile(plant.folder / "copy.db", database)
    plant.start_daemon()
    assert next_event().isdisjoint(lost)


def named(events):
    return {event["recording"] for event in events if "recording" in event}


def test_planned_stops_go_first_and_what_is_gone_is_not_named(plant):
    state = plant.folder / "state"
    plant.configure([BOOM])
    config = json.loads(plant.config.read_text())
    config["gateway"]["recordings"] = 2
    plant.config.write_text(json.dumps(config))
    plant.start_broker()
    plant.start_simulator()
    plant.start_daemon()
    owner = plant.new_owner("modbus", [BOOM])
    owner.wait_for(state="off")
    plant.valvesim("fault", BOOM.name, BOOM.fault.code)
    wait_until(lambda: len(named(plant.errors())), 1)
    [fault] = named(plant.errors())
    plant.valvesim("clear", BOOM.name)
    plant.valvectl("reset", BOOM.name)
    # The first shares the fault's file if it comes soon enough.
    for _ in range(3):
        stop_and_restart(plant, owner)

    def everywhere():
        return [named(plant.errors()), named(plant.dashboard.last("valve/boom/history") or []),
                named(plant.web.json("/api/valves/boom/history"))]

    files = {f"recordings/{file.name}" for file in (state / "recordings").iterdir()}
    assert fault in files and len(files) == 2
    wait_until(everywhere, [files] * 3)
    (state / fault).unlink()
    assert named(plant.errors()) == files - {fault}
    wait_until(everywhere, [files - {fault}] * 3)
