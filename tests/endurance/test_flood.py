"""One device floods the bus with emergency messages."""

import contextlib
import sqlite3
import time

import gauges
import pytest
from chores import LooseContact, editing, repeating
from harness.basics import wait_until
from harness.valves import BOOM, PRESS, PUMP

WARNING = 0x3101
FAULT = 0x4200
HISTORY_EVENTS = 1000
FLOOD_NOTICE = "pump: floods the history"
SETTLING_S = 20
MEASURING_S = 300
SECONDS_A_DAY = 86400

# An 8 GB eMMC that takes 3000 writes of each cell lasts for 60 years at this rate, if it
# writes no more than it is given.
MOST_BYTES_A_DAY = 1e9


def start(plant, history_events):
    plant.configure([PRESS, PUMP, BOOM])
    with editing(plant) as sections:
        sections["gateway"]["history_events"] = history_events
    plant.start_broker()
    plant.start_simulator()
    plant.start_daemon()
    plant.new_owner("modbus", plant.valves).start()
    return LooseContact(plant, PUMP)


def flooding(contact, code):
    """Up to 4000 frames a second: half of what a bus at 1 Mbit/s can carry."""
    return repeating(lambda: contact.send(*[code, 0] * 20), 0.01)


def codes_of(plant, valve):
    return [event["code"] for event in plant.errors(valve.name)]


def test_a_flood_pushes_out_neither_history_nor_log(plant):
    contact = start(plant, HISTORY_EVENTS)
    plant.valvesim("fault", BOOM.name, BOOM.fault.code)
    wait_until(lambda: codes_of(plant, BOOM), [BOOM.fault.code])
    with flooding(contact, WARNING):
        plant.daemon.wait_for_log(FLOOD_NOTICE)
        plant.valvesim("fault", PRESS.name, PRESS.fault.code)
        wait_until(lambda: codes_of(plant, PRESS), [PRESS.fault.code])
        wait_until(lambda: len(plant.dashboard.heard("valve/press/event")), 1)

    assert codes_of(plant, BOOM) == [BOOM.fault.code]
    assert len(plant.errors()) == HISTORY_EVENTS
    assert plant.devices("enabled")[PUMP.name]
    assert f"{PRESS.fault.code}: {PRESS.fault.text}\n" in plant.daemon.log()
    assert plant.daemon.log().count("0x3101") < 1000 < contact.frames


def commits(plant):
    uri = f"file:{plant.folder}/state/history.db?mode=ro"
    with contextlib.closing(sqlite3.connect(uri, uri=True)) as database:
        return database.execute("SELECT commits FROM history").fetchone()[0]


@pytest.mark.long
@pytest.mark.parametrize("code", [WARNING, FAULT], ids=["warnings", "faults"])
def test_a_flood_spares_the_flash(plant, code, record_property):
    contact = start(plant, 10000)
    log = plant.daemon.log_path

    def counters():
        # The kernel counts the log file too, which is kept here on the same disk.
        return {"seconds": time.monotonic(), "frames": contact.frames, "commits": commits(plant),
                "bytes": gauges.bytes_to_disk(plant.daemon), "log bytes": log.stat().st_size}

    with flooding(contact, code), repeating(lambda: plant.web.text("/api/errors"), 1):
        plant.daemon.wait_for_log(FLOOD_NOTICE)
        # Until the allowances for a burst have been used up.
        time.sleep(SETTLING_S)
        before = counters()
        time.sleep(MEASURING_S)
        rise = {name: value - before[name] for name, value in counters().items()}

    bytes_a_day = rise["bytes"] / rise["seconds"] * SECONDS_A_DAY
    record_property("measured", {name: round(value) for name, value in rise.items()})
    record_property("MB a day", round(bytes_a_day / 1e6))
    assert rise["bytes"] > 0, "a tmpfs counts no bytes; give --basetemp a folder on a disk"
    assert bytes_a_day < MOST_BYTES_A_DAY
