"""The guest: the installed package under systemd, behind the methods of the system tests' plant."""

import contextlib
import json
import os
import pathlib
import shutil
import socket
import struct
import subprocess
import time

from harness.basics import run, wait_until
from harness.owners import Registers
from harness.plant import Plant

CONFIG = pathlib.Path("/etc/valvegate/valvegate.yaml")
STATE_DIR = pathlib.Path("/var/lib/valvegate")
MODBUS_PORT = 502

# The processor is emulated, and its host may be busy. A valve bears three cycles without feedback,
# and at this bit rate a link bears over a second.
SLOW_BUS = {"cycle_ms": 500, "guard_ms": 2000, "life_factor": 30, "bitrate": 20000}
SIMULATOR_PRIORITY = 30

# The far end of each of the gateway's interfaces.
FAR_ENDS = {"socketcan:can0": "socketcan:can1", "socketcan:near0": "socketcan:far0"}


def dpkg(*words):
    """The triggers would index every manual of the host."""
    result = subprocess.run(["dpkg", "--no-triggers", "--force-unsafe-io", *words], text=True,
                            stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    assert result.returncode == 0, result.stdout
    return result.stdout


def install_package():
    [deb] = pathlib.Path(os.environ["VALVEGATE_PACKAGE"]).glob("valvegate_*.deb")
    return dpkg("--install", deb)


def shell(command):
    return run("sh", "-ec", command)


def systemctl(verb, status=0):
    return run("systemctl", verb, "valvegate", status=status).strip()


def service_property(name):
    return run("systemctl", "show", "--value", "-p", name, "valvegate").strip()


class Service:
    """Stands in for the harness's Program."""

    def __init__(self):
        self.since = f"@{time.time():.6f}"
        self.known_log = ""

    def start(self, ready_text=None):
        """It returns when the daemon has reported that it is ready."""
        systemctl("start")

    def pid(self):
        return int(service_property("MainPID"))

    def log(self, *options):
        return run("journalctl", "-q", "-t", "valvegated", "-o", "cat", "--since", self.since,
                   *options)

    def wait_for_log(self, text):
        def is_logged():
            if text not in self.known_log:
                self.known_log = self.log()
            return text in self.known_log

        wait_until(is_logged)

    def finish(self):
        if service_property("LoadState") == "loaded":
            systemctl("stop")
        print(f"---- journal\n{self.log()}")


class ServicePlant(Plant):
    """Starts with a stopped service and no history."""

    def __init__(self, folder, cleanup):
        super().__init__(folder, cleanup)
        systemctl("stop")
        shutil.rmtree(STATE_DIR)
        self.daemon = self._adopt(Service())
        self.modbus_port = MODBUS_PORT
        self.registers = self._closing(Registers(MODBUS_PORT))
        self.control = ["valvectl"]
        self.bus_settings = dict(SLOW_BUS)

    def configure(self, *arguments, links=("socketcan:vcan0",), **settings):
        super().configure(*arguments, links=links, **settings)
        sections = json.loads(self.config.read_text())
        for bus in sections["buses"]:
            bus.update(self.bus_settings)
        CONFIG.write_text(json.dumps({**sections, "gateway": {"name": "test"}}))
        for bus in sections["buses"]:
            bus["link"] = FAR_ENDS.get(bus["link"], bus["link"])
        self.config.write_text(json.dumps(sections))

    def start_simulator(self):
        """The tests' own polling must not starve the devices."""
        super().start_simulator()
        os.sched_setscheduler(self.simulator.process.pid, os.SCHED_FIFO,
                              os.sched_param(SIMULATOR_PRIORITY))

    def status(self):
        return json.loads(self.valvectl("--json", "status"))

    def capture(self):
        return self._closing(Capture())


class Capture:
    """Hears every CAN interface, also one that is made later."""

    FRAME = struct.Struct("=IB3x8s")
    SO_RCVBUFFORCE = 33

    def __init__(self):
        self.socket = socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW)
        self.socket.setsockopt(socket.SOL_SOCKET, self.SO_RCVBUFFORCE, 1 << 24)
        self.socket.bind(("",))
        self.socket.setblocking(False)
        self.frames = []

    def close(self):
        self.socket.close()

    def heard(self, interface, identifier):
        """The data of those frames, in hex."""
        with contextlib.suppress(BlockingIOError):
            while True:
                frame, (name, *_) = self.socket.recvfrom(self.FRAME.size)
                can_id, length, data = self.FRAME.unpack(frame)
                self.frames.append((name, can_id & socket.CAN_EFF_MASK, data[:length].hex()))
        return [data for *place, data in self.frames if place == [interface, identifier]]

    def forget(self):
        self.heard(None, None)
        self.frames.clear()
