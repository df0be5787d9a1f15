"""What valvectl moves stops when its user is gone, and lost output is a failure."""

import contextlib
import fcntl
import os
import pty
import resource
import shlex
import subprocess

import pytest

from harness.basics import BIN, PATIENCE_S, ROOT, wait_until
from harness.valves import BOOM, PUMP


def start_off(plant, valve):
    plc = plant.start((valve,))
    plc.keep_sending("off")
    plc.wait_for(state="off", ready=True)
    return plc


def command(plant, *words):
    return shlex.join(str(word) for word in (*plant.control, *words))


@contextlib.contextmanager
def shell(plant, line, on_terminal=True):
    """Runs `line` in the background of a shell with job control, which ends at Enter."""
    keyboard, terminal = pty.openpty() if on_terminal else os.pipe()[::-1]
    output = terminal if on_terminal else subprocess.DEVNULL
    words = ["setsid", *["--ctty"] * on_terminal, "bash", "-c", f"set -m; {line} & read"]
    with subprocess.Popen(words, stdin=terminal, stdout=output, stderr=output,
                          cwd=plant.folder) as process, open(keyboard, "wb", buffering=0) as keys:
        os.close(terminal)
        yield process, keys


def log_out(process, keys):
    keys.write(b"\n")
    process.wait(PATIENCE_S)


def test_a_jog_ends_when_its_user_is_gone(plant):
    plc = start_off(plant, BOOM)
    jog = command(plant, "set", "boom", "25")
    stories = [(jog, True, log_out),
               (f"{jog} --seconds 600 </dev/null >log 2>&1", True, log_out),
               (f"nohup {jog}", True, log_out),
               (f"setsid {jog}", True, lambda _, keys: keys.close()),
               (f"setsid {jog} >log", True, lambda _, keys: keys.close()),
               (f"{jog} >log 2>&1", False, log_out)]
    for starts, (line, on_terminal, leave) in enumerate(stories, 1):
        with shell(plant, line, on_terminal) as (process, keys):
            plc.wait_for(state="service")
            wait_until(lambda: plant.devices("enabled"), {"boom": True})
            leave(process, keys)
            plc.wait_for(state="off", ready=True)
        plant.assert_held(starts)
    assert "the process that started it has ended" in (plant.folder / "log").read_text()


def test_no_jog_begins_after_a_logout_that_leaves_the_terminal_open(plant):
    start_off(plant, BOOM)
    jog = command(plant, "set", "boom", "25")
    os.mkfifo(plant.folder / "go")
    log = plant.folder / "log"
    log.touch()
    with shell(plant, f"(read <go; exec {jog} >log 2>&1)") as (process, keys):
        log_out(process, keys)
        (plant.folder / "go").write_text("\n")
        wait_until(lambda: log.read_text().endswith("\n"))
        assert "the jog was not begun" in log.read_text() and "--seconds" in log.read_text()
    plant.assert_held(starts=0)


def test_a_jog_on_a_terminal_that_is_only_open_ends_with_its_parent(plant):
    plc = start_off(plant, BOOM)
    keyboard, terminal = pty.openpty()
    line = command(plant, "set", "boom", "25") + " & read line"
    with subprocess.Popen(["sh", "-c", line], stdin=subprocess.PIPE, stdout=terminal,
                          stderr=subprocess.PIPE, text=True,
                          start_new_session=True) as process, open(keyboard), open(terminal):
        plc.wait_for(state="service")
        _, complaint = process.communicate("\n", PATIENCE_S)
        assert "the process that started it has ended" in complaint
        plc.wait_for(state="off", ready=True)
    plant.assert_held(starts=1)


def test_a_script_s_jog_with_a_time_limit_outlasts_the_script(plant):
    plc = start_off(plant, BOOM)
    jog = command(plant, "set", "boom", "25", "--seconds", "3")
    with shell(plant, f"{jog} >log 2>&1", on_terminal=False) as (process, keys):
        plc.wait_for(state="service")
        log_out(process, keys)
    wait_until(lambda: (plant.folder / "log").read_text().endswith("The jog has ended.\n"))


def test_a_calibration_ends_at_a_logout(plant):
    plc = start_off(plant, PUMP)
    line = command(plant, "calibrate", "pump", "leakage", "pressure=100", "--yes")
    with shell(plant, f"nohup {line}") as (process, keys):
        wait_until(lambda: plant.devices("actual")["pump"]["pressure"] > 10)
        log_out(process, keys)
        wait_until(lambda: "logged out" in (plant.folder / "nohup.out").read_text())
    plc.wait_for(state="off")
    plant.assert_held(starts=1)


@pytest.mark.parametrize("trouble", ["cannot be written", "is blocked"])
def test_a_jog_ends_when_its_output(plant, trouble):
    plc = start_off(plant, BOOM)
    reader, writer = os.pipe()
    with subprocess.Popen([*plant.control, "set", "boom", "25"], stdout=writer, text=True,
                          stderr=subprocess.PIPE) as jog, open(reader, "rb") as pipe:
        plc.wait_for(state="service")
        if trouble == "is blocked":
            fcntl.fcntl(writer, fcntl.F_SETPIPE_SZ, resource.getpagesize())
        else:
            pipe.close()
        os.close(writer)
        assert f"the jog has ended: its output {trouble}" in jog.stderr.readline()
        assert jog.wait(PATIENCE_S) == 1
    plc.wait_for(state="off")


def run_without_output(way, *words):
    reader, writer = os.pipe()
    os.close(reader)
    redirection = {"full": ">/dev/full", "closed": ">&-", "broken": ""}[way]
    result = subprocess.run(["sh", "-c", f'exec "$@" {redirection}', "sh", *words], stdout=writer,
                            stderr=subprocess.PIPE, text=True, timeout=PATIENCE_S)
    os.close(writer)
    assert result.returncode == 1, (way, words, result.stderr)
    assert result.stderr.count("cannot write the output: ") == 1, (way, words, result.stderr)
    return result.stderr


def test_lost_output_fails_every_command_and_a_stop_is_carried_out(plant):
    plc = start_off(plant, BOOM)
    for way in "full", "closed", "broken":
        for words in (["--help"], ["--version"], ["status"], ["--json", "status"], ["watch"],
                      ["errors"], ["trace"], ["backup", "boom"], ["set", "boom", "25"],
                      ["eds", ROOT / "tests/eds/valve.eds"], ["map", "-c", plant.config]):
            run_without_output(way, *plant.control, *words)
        for program in "valvegated", "valvesim":
            run_without_output(way, BIN / program, "--help")
            run_without_output(way, BIN / program, "--version")
        run_without_output(way, BIN / "valvegated", "--check", "-c", plant.config)
    plant.assert_held(starts=0)
    for way in "full", "closed", "broken":
        assert "all-stop is set" in run_without_output(way, *plant.control, "stop")
        assert '"all_stop":["valvectl"]' in plant.valvectl("--json", "status")
        plant.valvectl("release")
    plc.wait_for(state="off")


def test_a_recording_on_a_full_disk_keeps_whole_lines_and_fails(plant):
    start_off(plant, BOOM)
    path = plant.folder / "bus.log"
    result = subprocess.run(["prlimit", "--fsize=100", *plant.control, "trace", "--record", path],
                            capture_output=True, text=True, timeout=PATIENCE_S)
    assert result.returncode == 1
    assert "bus.log is incomplete" in result.stderr
    assert path.read_text().endswith("\n")
