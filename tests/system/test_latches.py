"""A latched fault stays with its device over a restart, whatever has become of the files."""

import json
import os
import resource

import pytest

from harness.basics import wait_until
from harness.valves import BUCKET

# The device clears its fault by itself, so only the gateway's latch keeps it still.
OTHER = BUCKET.but(name="other", slot=8)


def states(plant):
    status = json.loads(plant.valvectl("--json", "status"))
    return {valve["name"]: valve["state"] for valve in status["valves"]}


def notes(plant):
    return plant.folder / "state" / "devices.json"


def latch(plant):
    plant.valvesim("fault", BUCKET.name, BUCKET.fault.code)
    wait_until(lambda: states(plant)[BUCKET.name], "fault")
    plant.valvesim("clear", BUCKET.name)
    wait_until(lambda: plant.errors("--active"), [])


@pytest.fixture
def healthy(plant):
    plant.start([BUCKET, OTHER]).wait_for(state="off")
    wait_until(lambda: notes(plant).exists() and '"serial":0' not in notes(plant).read_text())
    return plant


@pytest.fixture
def latched(healthy):
    latch(healthy)
    wait_until(lambda: '"latch"' in notes(healthy).read_text())
    return healthy


def restart(plant, change=lambda config: None):
    """The daemon gets a file of its own, so that the simulator keeps its devices."""
    config = json.loads(plant.config.read_text())
    change(config)
    changed = plant.folder / "changed.yaml"
    changed.write_text(json.dumps(config))
    if plant.daemon.process:
        plant.daemon.kill()
    plant.daemon.words[-1] = str(changed)
    plant.start_daemon()


def rename_all(config):
    config["buses"][0]["name"] = "renamed"
    for valve in config["valves"]:
        valve.update(name=f"new-{valve['name']}", bus="renamed", slot=valve["slot"] + 10)


def swap_names(config):
    first, second = config["valves"]
    first["name"], second["name"] = second["name"], first["name"]


def test_a_latch_outlasts_new_names_and_slots(latched):
    restart(latched, rename_all)
    wait_until(lambda: states(latched), {"new-bucket": "fault", "new-other": "off"})
    restart(latched, swap_names)
    wait_until(lambda: states(latched), {"other": "fault", "bucket": "off"})
    latched.valvectl("reset", "other")
    latched.daemon.stop()
    restart(latched)
    wait_until(lambda: states(latched), {"bucket": "off", "other": "off"})


@pytest.mark.parametrize("change, between", [
    (lambda config: config["valves"].pop(0), {"other": "off"}),
    (lambda config: config["valves"][0].update(control="none"),
     {"bucket": "monitoring", "other": "off"}),
], ids=["taken out", "not owned"])
def test_a_latch_outlasts_a_run_without_its_valve(latched, change, between):
    restart(latched, change)
    wait_until(lambda: states(latched), between)
    # Its fault makes this run write the file.
    latched.valvesim("fault", OTHER.name, OTHER.fault.code)
    wait_until(lambda: states(latched)[OTHER.name], "fault")
    latched.daemon.stop()
    restart(latched)
    wait_until(lambda: states(latched), {"bucket": "fault", "other": "fault"})


def fill_disk(plant):
    """Empty files can still be made, as on a full disk. The daemon's log stops too."""
    resource.prlimit(plant.daemon.process.pid, resource.RLIMIT_FSIZE, (0, 0))


def test_a_failed_write_keeps_the_old_file(latched):
    before = notes(latched).read_text()
    fill_disk(latched)
    latched.valvesim("fault", OTHER.name, OTHER.fault.code)
    wait_until(lambda: states(latched)[OTHER.name], "fault")
    latched.daemon.stop()
    assert notes(latched).read_text() == before


def test_a_latch_that_could_not_be_written_is_not_forgotten(healthy):
    fill_disk(healthy)
    latch(healthy)
    healthy.daemon.stop()
    restart(healthy)
    assert "lacks a fault that could not be saved" in healthy.daemon.log()
    wait_until(lambda: states(healthy), {"bucket": "fault", "other": "fault"})
    for valve in (BUCKET, OTHER):
        healthy.valvectl("reset", valve.name)
    healthy.daemon.stop()
    restart(healthy)
    wait_until(lambda: states(healthy), {"bucket": "off", "other": "off"})


def make_unreadable(path):
    path.unlink()
    os.mkfifo(path)


@pytest.mark.parametrize("spoil", [
    lambda path: path.write_text(path.read_text()[:-30]), make_unreadable,
], ids=["cut", "unreadable"])
def test_a_file_that_cannot_be_read_latches_every_valve(latched, spoil):
    latched.daemon.kill()
    spoil(notes(latched))
    restart(latched)
    assert "run `valvectl reset VALVE`" in latched.daemon.log()
    wait_until(lambda: states(latched), {"bucket": "fault", "other": "fault"})
    assert "devices.json" in latched.valvectl("status", OTHER.name)
    latched.valvectl("reset", OTHER.name)
    latched.daemon.stop()
    restart(latched)
    wait_until(lambda: states(latched), {"bucket": "fault", "other": "off"})


def test_a_kill_before_the_rename_loses_no_latch(healthy):
    old = notes(healthy).read_text()
    latch(healthy)
    healthy.daemon.stop()
    notes(healthy).rename(notes(healthy).with_suffix(".json.new"))
    notes(healthy).write_text(old)
    restart(healthy)
    wait_until(lambda: states(healthy), {"bucket": "fault", "other": "off"})
