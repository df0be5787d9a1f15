"""What `valvectl stop`, `release` and `reset` say of the disk and the valves is true."""

import contextlib
import json
import shutil

import pytest

from harness.basics import wait_until
from harness.valves import BOOM, PRESS

ALL_STOP = 901


def answer(plant, *words):
    return json.loads(plant.valvectl("--json", *words))


def holders(plant):
    return answer(plant, "status")["gateway"]["all_stop"]


def holders_after_kill(plant):
    plant.daemon.kill()
    plant.start_daemon()
    return holders(plant)


@pytest.fixture
def state(plant):
    """The state folder of a daemon that is configured, but not started. No device answers."""
    plant.configure([BOOM])
    return plant.folder / "state"


def test_a_stop_right_after_a_release_outlasts_a_kill(plant, state):
    plant.start_daemon()
    plant.valvectl("stop")
    plant.valvectl("release")
    reply = answer(plant, "stop")
    assert holders_after_kill(plant) == ["valvectl"]
    assert reply["saved"] is True
    assert answer(plant, "release")["saved"] is True
    assert holders_after_kill(plant) == []


def test_so_does_one_through_modbus(plant, state):
    plant.start_daemon()
    plant.registers.write(ALL_STOP, [1])
    wait_until((state / "all-stop.modbus").exists)
    plant.daemon.stop()
    plant.start_daemon()
    plant.registers.write(ALL_STOP, [0])
    plant.registers.write(ALL_STOP, [1])
    assert holders_after_kill(plant) == ["modbus"]
    plant.registers.write(ALL_STOP, [0])
    wait_until((state / "all-stop.modbus").exists, False)


def test_a_stop_names_the_valves_that_have_not_shown_their_safe_state(plant):
    plant.start([BOOM, PRESS, PRESS.but(name="free", slot=3, settings={"control": "none"})])
    plant.new_owner("modbus", [BOOM, PRESS]).start()
    reply = answer(plant, "stop")
    assert reply["unconfirmed"] == []
    assert not any(plant.devices("enabled")[valve.name] for valve in (BOOM, PRESS))
    assert "every owned valve has shown its safe state" in reply["text"]

    plant.valvesim("silence", BOOM.name, "on")
    plant.new_owner("modbus", [BOOM]).wait_for(state="offline")
    assert answer(plant, "stop")["unconfirmed"] == [BOOM.name]
    text = plant.valvectl("stop")
    assert "may still move: boom;" in text and "every" not in text


def test_the_text_has_room_for_every_name(plant):
    valves = [BOOM.but(name=f"{slot}-{'x' * 60}", slot=slot) for slot in range(1, 21)]
    plant.configure(valves)
    plant.start_daemon()
    text = plant.valvectl("stop")
    assert [valve.name for valve in valves if valve.name not in text] == []


@contextlib.contextmanager
def unusable(state):
    """Permissions do not hold for root, but a file in the folder's place does."""
    kept = state.with_name("kept")
    state.rename(kept)
    # The daemon makes a missing folder again, and may be quicker.
    while not state.is_file():
        shutil.rmtree(state, ignore_errors=True)
        with contextlib.suppress(OSError):
            state.write_text("")
    yield
    state.unlink()
    while kept.exists():
        shutil.rmtree(state, ignore_errors=True)
        with contextlib.suppress(OSError):
            kept.rename(state)


def test_what_cannot_be_saved_is_said_and_saved_later(plant):
    state = plant.folder / "state"
    owner = plant.start([BOOM])
    plant.valvesim("fault", BOOM.name, BOOM.fault.code)
    owner.wait_for(state="fault")
    plant.valvesim("clear", BOOM.name)
    with unusable(state):
        for command in (["reset", BOOM.name], ["stop"], ["release"], ["stop"]):
            reply = answer(plant, *command)
            assert reply["saved"] is False
            assert "is not saved (Not a directory)" in reply["text"]
    wait_until((state / "all-stop.valvectl").exists)
    wait_until(lambda: "latch" in (state / "devices.json").read_text(), False)


def test_a_state_that_cannot_be_read_counts_as_stopped(plant, state):
    state.write_text("")
    plant.start_daemon()
    assert holders(plant) == ["valvectl"]
    assert "run `valvectl release`" in plant.daemon.log()
    assert answer(plant, "release")["saved"] is False
    assert holders(plant) == []


def test_notes_that_could_not_be_read_are_not_written_over(plant, state):
    state.mkdir()
    (state / "devices.json").write_text("of an earlier run")
    kept = state.rename(state.with_name("kept"))
    state.symlink_to("link")
    plant.start_daemon()
    state.with_name("link").symlink_to(kept)
    plant.daemon.stop()
    assert (kept / "devices.json").read_text() == "of an earlier run"
    assert (kept / "all-stop.valvectl").exists()


def test_a_folder_that_is_taken_away_gets_the_stop_again(plant, state):
    plant.start_daemon()
    plant.valvectl("stop")
    state.rename(state.with_name("old"))
    wait_until((state / "all-stop.valvectl").exists)
    wait_until((state / "devices.json").exists)
    assert holders_after_kill(plant) == ["valvectl"]
