"""The demo's plant: its valves, its configuration and its three processes."""

import contextlib
import ctypes
import dataclasses
import json
import pathlib
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator

BIN = pathlib.Path("build/bin").resolve()
START_PATIENCE_S = 20
PR_SET_PDEATHSIG = 1


class DemoError(Exception):
    """Why the demo cannot go on."""


@dataclasses.dataclass(frozen=True)
class Valve:
    name: str
    type: str
    bus: str
    address: int
    units: tuple[str, ...]
    control: str = "modbus"
    timeout_ms: int = 1000


DRIVEN = [
    Valve("feed", "rexroth-ifb", "main", 1, ("%",)),
    Valve("clamp", "rexroth-iac-pq", "main", 3, ("%", "bar")),
    Valve("inject", "rexroth-iac-flow", "main", 4, ("l/min", "bar")),
    Valve("ram", "rexroth-iac-axis", "main", 5, ("%",)),
    Valve("pump", "rexroth-sydfec", "main", 2, ("%", "bar")),
    Valve("boom", "danfoss-pve-ci", "main", 0x10, ("%",)),
    Valve("bucket", "danfoss-pve-ci", "iso", 0x83, ("%",)),
    Valve("hitch", "isobus-valve", "iso", 0x85, ("%",)),
    Valve("punch", "rexroth-iac-pq", "dp", 5, ("%", "bar")),
]

# The demo's PLC leaves these two to the user, whose commands come more slowly.
SPARE_MODBUS = Valve("yours-modbus", "rexroth-ifb", "main", 6, ("%",), "modbus", 10000)
SPARE_MQTT = Valve("yours-mqtt", "danfoss-pve-ci", "main", 0x11, ("%",), "mqtt", 10000)

VALVES = DRIVEN + [SPARE_MODBUS, SPARE_MQTT]

BUSES = {
    "main": "protocol: canopen, bitrate: 250000, cycle_ms: 50, guard_ms: 200",
    "iso": "protocol: j1939, bitrate: 250000, cycle_ms: 50",
    "dp": "protocol: profibus, bitrate: 500000, cycle_ms: 50, guard_ms: 200, slot_ms: 40",
}


def slot_of(valve: Valve) -> int:
    return VALVES.index(valve) + 1


def free_port(preferred: int = 0) -> int:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", preferred))
        except OSError:
            probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def die_with_parent() -> None:
    ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGTERM)


class Plant:
    def __init__(self, folder: pathlib.Path) -> None:
        self.folder = folder
        self.config = folder / "valvegate.yaml"
        self.socket = folder / "control.sock"
        self.modbus_port = free_port(5020)
        self.mqtt_port = free_port(18830)
        self.http_port = free_port(8080)
        self.processes: dict[str, subprocess.Popen[bytes]] = {}

    def write_configuration(self) -> None:
        lines = ["gateway: {name: demo, state_dir: state, socket: control.sock}", "buses:"]
        for name, keys in BUSES.items():
            link = "serial:rs485" if "profibus" in keys else f"slcan:tcp://127.0.0.1:{free_port()}"
            lines.append(f"  - {{name: {name}, link: '{link}', {keys}}}")
        lines.append("valves:")
        for valve in VALVES:
            lines.append(
                f"  - {{name: {valve.name}, slot: {slot_of(valve)}, type: {valve.type},"
                f" bus: {valve.bus}, address: {valve.address}, control: {valve.control},"
                f" command_timeout_ms: {valve.timeout_ms}}}"
            )
        lines.append(f"modbus: {{listen: '127.0.0.1:{self.modbus_port}'}}")
        lines.append(f"mqtt: {{broker: 'tcp://127.0.0.1:{self.mqtt_port}'}}")
        lines.append(f"http: {{listen: '127.0.0.1:{self.http_port}'}}")
        self.config.write_text("\n".join(lines) + "\n")
        # Started by root, it would change its user, and so outlive a demo that is killed.
        (self.folder / "mosquitto.conf").write_text(
            f"listener {self.mqtt_port} 127.0.0.1\nallow_anonymous true\nuser root\n"
        )

    def log_of(self, name: str) -> str:
        return (self.folder / f"{name}.log").read_text(errors="replace")

    def launch(self, command: list[str], sign_of_life: str) -> None:
        """Ctrl-C does not reach it, so that the daemon can be stopped before its valves."""
        name = pathlib.Path(command[0]).name
        with open(self.folder / f"{name}.log", "wb") as log:
            self.processes[name] = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log,
                start_new_session=True, preexec_fn=die_with_parent,
            )
        give_up = time.monotonic() + START_PATIENCE_S
        while sign_of_life not in self.log_of(name):
            self.check_processes()
            if time.monotonic() > give_up:
                raise DemoError(f"{name} does not start:\n{self.log_of(name)}")
            time.sleep(0.02)

    def start(self) -> None:
        self.write_configuration()
        mosquitto = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
        self.launch([mosquitto, "-c", str(self.folder / "mosquitto.conf")], "running")
        self.launch([str(BIN / "valvesim"), "-c", str(self.config)], "ready")
        self.launch([str(BIN / "valvegated"), "-c", str(self.config)], "is running")

    def stop(self) -> None:
        for process in reversed(self.processes.values()):
            process.terminate()
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()

    def check_processes(self) -> None:
        for name, process in self.processes.items():
            if process.poll() is not None:
                raise DemoError(f"{name} has ended:\n{self.log_of(name)}")

    def simulate(self, *words: str) -> None:
        command = [str(BIN / "valvesim"), "-c", str(self.config), *words]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)

    def state_on_mqtt(self, valve: Valve) -> str:
        command = ["mosquitto_sub", "-h", "127.0.0.1", "-p", str(self.mqtt_port), "-C", "1",
                   "-W", "5", "-t", f"valvegate/demo/valve/{valve.name}/state"]
        message = subprocess.run(command, capture_output=True, text=True, check=False).stdout
        return str(json.loads(message)["state"]) if message else ""


@contextlib.contextmanager
def running_plant() -> Iterator[Plant]:
    with tempfile.TemporaryDirectory(prefix="valvegate-demo-", dir="/tmp") as folder:
        plant = Plant(pathlib.Path(folder))
        try:
            plant.start()
            yield plant
        finally:
            plant.stop()
