"""A gateway with its test bed, broker and clients, all on loopback."""

import contextlib
import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Iterator

ROOT = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("VALVEGATE_BUILD", ROOT / "build-bench"))
VALVEBENCH = str(BUILD / "tests/bench/valvebench")

# As the status page does with up to 125 valves.
PAGE_PAUSE_S = 0.25


class BenchError(Exception):
    """A measure could not be taken."""


@dataclass
class Plant:
    """Valves of these types in turn, spread evenly over the buses."""

    valves: int
    types: tuple[str, ...] = ("rexroth-ifb",)
    buses: int = 1
    bitrate: int = 1000000
    cycle_ms: int = 10
    link: str = ""  # default: slcan over TCP
    mqtt_interval_ms: int = 0  # 0 for no MQTT
    has_page: bool = False


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def run_job(*arguments: object) -> dict[str, Any]:
    done = subprocess.run([VALVEBENCH, *map(str, arguments)], stdout=subprocess.PIPE, check=False)
    if done.returncode != 0:
        raise BenchError(f"valvebench {arguments[0]} failed")
    return json.loads(done.stdout)


def read_answer(process: subprocess.Popen) -> dict[str, Any]:
    line = process.stdout.readline()
    if not line.endswith(b"\n"):
        raise BenchError(f"valvebench {process.args[1]} failed")
    return json.loads(line)


class Bed(contextlib.ExitStack):
    """On leaving it, all that it has started ends, the last first."""

    def __init__(self, plant: Plant) -> None:
        super().__init__()
        self.plant = plant
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self.ports = {name: free_port() for name in ("modbus", "mqtt", "http")}
        self.config = self.folder / "plant.yaml"
        self.config.write_text(json.dumps(self._configuration()))
        self.page_reads = 0

    def _configuration(self) -> dict[str, Any]:
        plant = self.plant
        buses = [{"name": f"bus{i}", "link": plant.link or f"slcan:tcp://127.0.0.1:{free_port()}",
                  "bitrate": plant.bitrate, "cycle_ms": plant.cycle_ms}
                 for i in range(plant.buses)]
        valves = [{"name": f"valve{i}", "slot": i + 1, "type": plant.types[i % len(plant.types)],
                   "bus": f"bus{i % plant.buses}", "address": i // plant.buses + 1,
                   "control": "modbus", "command_timeout_ms": 5000}
                  for i in range(plant.valves)]
        sections = {
            "gateway": {"name": "bench", "state_dir": "state", "socket": "control.sock"},
            "buses": buses,
            "valves": valves,
            "modbus": {"listen": f"127.0.0.1:{self.ports['modbus']}"},
        }
        if plant.mqtt_interval_ms:
            sections["mqtt"] = {"broker": f"tcp://127.0.0.1:{self.ports['mqtt']}",
                                "interval_ms": plant.mqtt_interval_ms}
        if plant.has_page:
            sections["http"] = {"listen": f"127.0.0.1:{self.ports['http']}"}
        return sections

    def spawn(self, *command: object, **options: Any) -> subprocess.Popen:
        process = self.enter_context(subprocess.Popen(list(map(str, command)), **options))
        self.callback(process.kill)
        return process

    def start(self, job: str) -> None:
        """Returns when every valve runs."""
        if self.plant.mqtt_interval_ms:
            self._start_broker()
        self.job = self.spawn(VALVEBENCH, job, self.config,
                              stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        read_answer(self.job)
        log = self.enter_context(open(self.folder / "log", "wb"))
        self.daemon = self.spawn(BUILD / "bin/valvegated", "-c", self.config, stderr=log)
        # Before the gateway goes, of which it would complain.
        self.callback(self.job.wait)
        self.callback(self.job.kill)
        read_answer(self.job)
        if self.plant.has_page:
            self._open_page()

    def _start_broker(self) -> None:
        port = self.ports["mqtt"]
        program = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
        broker = self.spawn(program, "-p", port, stderr=subprocess.DEVNULL)
        while broker.poll() is None:
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            time.sleep(0.05)
        messages = self.enter_context(open(self.folder / "messages", "wb"))
        self.spawn("mosquitto_sub", "-h", "127.0.0.1", "-p", port,
                   "-t", "valvegate/bench/valve/+/state", "-F", "m", "-N", stdout=messages)

    def _open_page(self) -> None:
        closed = threading.Event()
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

        def watch() -> None:
            while not closed.wait(PAGE_PAUSE_S):
                with opener.open(f"http://127.0.0.1:{self.ports['http']}/api/status") as reply:
                    reply.read()
                self.page_reads += 1

        thread = threading.Thread(target=watch)
        thread.start()
        self.callback(thread.join)
        self.callback(closed.set)

    def round(self, seconds: float) -> dict[str, Any]:
        self.job.stdin.write(f"{seconds}\n".encode())
        self.job.stdin.flush()
        return read_answer(self.job)

    def state_messages(self) -> int:
        """How many have reached a subscriber so far."""
        return (self.folder / "messages").stat().st_size

    def cpu_seconds(self) -> float:
        threads = Path(f"/proc/{self.daemon.pid}/task").glob("*/schedstat")
        return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9

    def peak_resident_mb(self) -> float:
        status = Path(f"/proc/{self.daemon.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


@contextlib.contextmanager
def running(job: str, plant: Plant) -> Iterator[Bed]:
    with Bed(plant) as bed:
        try:
            bed.start(job)
            yield bed
        except BenchError:
            with contextlib.suppress(OSError):
                sys.stderr.writelines((bed.folder / "log").read_text().splitlines(True)[-10:])
            raise
