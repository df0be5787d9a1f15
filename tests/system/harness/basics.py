"""Waiting, ports and child processes."""

import contextlib
import os
import pathlib
import random
import re
import signal
import socket
import subprocess
import time

ROOT = pathlib.Path(__file__).resolve().parents[3]
BIN = pathlib.Path(os.environ.get("VALVEGATE_BIN", ROOT / "build" / "bin")).resolve()
HOST = "127.0.0.1"
PATIENCE_S = 60
POLL_S = 0.03

# Below the ephemeral ports, so that no outgoing connection takes one while its server restarts.
PORTS = range(20000, 32000)

SANITIZER_REPORT = re.compile(r"Sanitizer|runtime error:")
ENVIRONMENT = {"LSAN_OPTIONS": f"suppressions={ROOT}/tests/unit/mqtt/paho.supp", **os.environ}


def wait_until(read, expected=True):
    """Polls until `read()` equals `expected`. A failure shows what it gave last."""
    deadline = time.monotonic() + PATIENCE_S
    while (seen := read()) != expected:
        assert time.monotonic() < deadline, f"waited for {expected!r}, and last saw {seen!r}"
        time.sleep(POLL_S)


def reserve_port(cleanup):
    """A free port that no other test takes until the ExitStack `cleanup` ends."""
    for port in random.sample(PORTS, 100):
        claim = cleanup.enter_context(socket.socket(socket.AF_UNIX))
        with contextlib.suppress(OSError):
            claim.bind(f"\0valvegate-test-port-{port}")
            socket.create_server((HOST, port)).close()
            return port
    raise RuntimeError("no port is free")


def run(*words, status=0):
    """Runs a command to its end, checks its exit status, and returns all that it printed."""
    result = subprocess.run([str(word) for word in words], stdin=subprocess.DEVNULL,
                            stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                            timeout=PATIENCE_S)
    assert not SANITIZER_REPORT.search(result.stdout), result.stdout
    assert result.returncode == status, f"{words} gave {result.returncode}: {result.stdout}"
    return result.stdout


class Program:
    """A program in the background, which can be started again. Its output goes to one file."""

    def __init__(self, log_path, *words):
        self.log_path = log_path
        self.words = [str(word) for word in words]
        self.process = None
        self.log_path.touch()

    def start(self, ready_text=None):
        before = self.log().count(ready_text) if ready_text else 0
        with open(self.log_path, "ab") as log:
            self.process = subprocess.Popen(self.words, stdin=subprocess.DEVNULL, stdout=log,
                                            stderr=log, env=ENVIRONMENT)
        if ready_text:
            self.wait_for_log(ready_text, before + 1)

    def log(self):
        return self.log_path.read_text(errors="replace")

    def wait_for_log(self, text, count=1):
        def is_logged():
            is_alive = self.process.poll() is None
            found = self.log().count(text) >= count
            assert found or is_alive, f"{self.words[0]} ended without saying {text!r}"
            return found

        wait_until(is_logged)

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, self.process.pid, os.WSTOPPED)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)

    def wait(self):
        status = self.process.wait(PATIENCE_S)
        self.process = None
        return status

    def stop(self, how=signal.SIGTERM):
        # Not the other way round: SIGCONT would hang LeakSanitizer's check at the exit.
        self.thaw()
        self.process.send_signal(how)
        assert self.wait() == 0, f"{self.words[0]} did not exit cleanly"

    def kill(self):
        self.process.kill()
        assert self.wait() == -signal.SIGKILL, f"{self.words[0]} had ended by itself"

    def finish(self):
        """At the end of a test. pytest shows the log if the test has failed."""
        try:
            if self.process:
                self.stop()
        finally:
            if self.process:
                self.kill()
            print(f"---- {self.log_path}\n{self.log()}")
        assert not SANITIZER_REPORT.search(self.log())
