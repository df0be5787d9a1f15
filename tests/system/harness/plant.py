"""One test's gateway, with its simulator, its broker and its clients."""

import collections
import contextlib
import json
import os

import pytest

from .basics import BIN, HOST, Program, reserve_port, run, wait_until
from .broker import Broker, Dashboard
from .owners import ModbusOwner, MqttOwner, Registers
from .sparkplug import GROUP, Codec, Host, SparkplugOwner
from .valves import FAMILIES
from .web import Web

# Slow, so that a busy machine trips nothing.
BUSES = {
    "canopen": {"protocol": "canopen", "bitrate": 1000000, "cycle_ms": 100, "guard_ms": 300},
    "j1939": {"protocol": "j1939", "bitrate": 250000, "cycle_ms": 20, "guard_ms": 300},
    "profibus": {"protocol": "profibus", "bitrate": 500000, "cycle_ms": 100, "guard_ms": 300,
                 "slot_ms": 60},
}
COMMAND_TIMEOUT_MS = 60000
SIMULATOR_NICENESS = -10

ALIVE_COUNTER = 1
CYCLES_TO_START = 5

# Half a register step, and one step of a device's own scale.
TOLERANCE = 0.07


class Plant:
    """Everything is torn down, and checked, when the ExitStack `cleanup` ends."""

    def __init__(self, folder, cleanup):
        self.folder = folder
        self.cleanup = cleanup
        self.config = folder / "plant.yaml"
        self.modbus_port = reserve_port(cleanup)
        self.web = Web(reserve_port(cleanup))
        self.broker = self._adopt(Broker(folder, cleanup))
        self.simulator = self.background("valvesim", BIN / "valvesim", "-c", self.config)
        self.daemon = self.background("valvegated", BIN / "valvegated", "-c", self.config)
        self.registers = self._closing(Registers(self.modbus_port))
        self.codec = None
        self.control = [BIN / "valvectl", "-s", folder / "control.sock"]

    def _adopt(self, program):
        self.cleanup.callback(program.finish)
        return program

    def _closing(self, client):
        return self.cleanup.enter_context(contextlib.closing(client))

    def background(self, name, *words):
        return self._adopt(Program(self.folder / f"{name}.log", *words))

    # ---- Setting up ----

    def hub(self):
        return f"slcan:tcp://{HOST}:{reserve_port(self.cleanup)}"

    def link_for(self, protocol):
        if protocol == "profibus":
            return f"serial:{self.folder / 'rs485'}"
        return os.environ.get("VALVEGATE_LINK") or self.hub()

    def configure(self, valves=FAMILIES, control="modbus", links=None, mqtt=None, modbus=None,
                  sparkplug=None, http=None, **settings):
        """`settings` are keys for every valve, and a bridge's name keys for its section."""
        self.valves = valves
        self.way = control
        common = {"control": control, "command_timeout_ms": COMMAND_TIMEOUT_MS, **settings}
        protocols = collections.defaultdict(lambda: "canopen")
        protocols.update({valve.bus: valve.protocol for valve in valves})
        self.links = links or [self.link_for(protocols[0])]
        sections = {
            "gateway": {"name": "test", "state_dir": "state", "socket": "control.sock"},
            "buses": [{"name": f"bus{number}", "link": link, **BUSES[protocols[number]]}
                      for number, link in enumerate(self.links)],
            "valves": [{"name": valve.name, "slot": valve.slot, "type": valve.type,
                        "bus": f"bus{valve.bus}", "address": valve.address, **common,
                        **valve.settings} for valve in valves],
            "modbus": {"listen": f"{HOST}:{self.modbus_port}", **(modbus or {})},
            "mqtt": {"broker": f"tcp://{HOST}:{self.broker.port}", **(mqtt or {})},
            "http": {"listen": f"{HOST}:{self.web.port}", **(http or {})},
        }
        if sparkplug or control == "sparkplug":
            self.codec = self._closing(Codec())
            sections["sparkplug"] = {"broker": f"tcp://{HOST}:{self.broker.port}", "group": GROUP,
                                     **(sparkplug or {})}
        # JSON is YAML too.
        self.config.write_text(json.dumps(sections, indent=1, ensure_ascii=False, default=str))

    def start_broker(self):
        self.broker.start()
        self.dashboard = self.new_dashboard()
        if self.codec:
            self.host = self.new_host(self.broker)

    def add_broker(self):
        return self._adopt(Broker(self.folder, self.cleanup, "spare"))

    def new_host(self, broker):
        return self._closing(Host(broker.port, self.codec))

    def new_dashboard(self):
        return self._closing(Dashboard(self.broker.port))

    def start_simulator(self):
        self.simulator.start("ready\n")
        with contextlib.suppress(PermissionError):
            os.setpriority(os.PRIO_PROCESS, self.simulator.process.pid, SIMULATOR_NICENESS)

    def start_daemon(self):
        self.daemon.start("is running as")

    def new_owner(self, way, valves):
        if way == "mqtt":
            owner = MqttOwner(valves, self.dashboard)
        elif way == "sparkplug":
            owner = SparkplugOwner(valves, self.host)
        else:
            owner = ModbusOwner(valves, self.modbus_port)
            self._closing(owner.registers)
        self.cleanup.callback(owner.fall_silent)
        return owner

    def start(self, *arguments, **settings):
        """Takes what `configure` does. Returns the owner, once all is connected and set up."""
        self.configure(*arguments, **settings)
        self.start_broker()
        self.start_simulator()
        self.start_daemon()
        self.wait_for_status("online")
        if self.codec:
            wait_until(lambda: None in self.host.tags)
        for valve in self.valves:
            place = (f"address 0x{valve.address:02X}" if valve.protocol == "j1939"
                     else f"node {valve.address}")
            self.daemon.wait_for_log(f"{valve.name} ({place} on bus{valve.bus}): online")
        return self.new_owner(self.way, self.valves)

    def wait_for_status(self, status):
        wait_until(lambda: self.dashboard.last("status"), status)

    def tap(self, bus=0):
        # python-can is slow to import, and few tests need it.
        from .tap import Tap
        return self._closing(Tap(self.links[bus]))

    # ---- The programs' commands ----

    def valvectl(self, *words, status=0):
        return run(*self.control, *words, status=status)

    def errors(self, *words):
        """The history, newest first."""
        return json.loads(self.valvectl("--json", "errors", "-n", "all", *words))

    def valvesim(self, *words):
        return run(BIN / "valvesim", "-c", self.config, *words)

    def raise_faults(self):
        for valve in self.valves:
            self.valvesim("fault", valve.name, valve.fault.code)

    def for_each_device(self, command, *words):
        for valve in self.valves:
            self.valvesim(command, valve.name, *words)

    # ---- What the devices really do ----

    def devices(self, key):
        """One key of `valvesim status`, by valve name."""
        status = json.loads(self.valvesim("status", "--json"))
        return {device["name"]: device[key] for device in status["valves"]}

    def each(self, value):
        return {valve.name: value for valve in self.valves}

    def wait_until_moved(self):
        expected = {valve.name: near(valve.values) for valve in self.valves}
        wait_until(lambda: self.devices("actual"), expected)

    def wait_until_safe(self):
        wait_until(lambda: self.devices("enabled"), self.each(False))
        at_rest = {valve.name: dict.fromkeys(valve.values, 0) for valve in self.valves}
        wait_until(lambda: self.devices("actual"), at_rest)

    def let_cycles_pass(self):
        """For longer than a start takes, by the bus loop's own clock."""
        [first] = self.registers.read(ALIVE_COUNTER)
        wait_until(lambda: self.registers.read(ALIVE_COUNTER)[0] - first >= CYCLES_TO_START)

    def assert_held(self, starts):
        """Every device is safe, stays so, and has been enabled `starts` times in all."""
        self.wait_until_safe()
        self.let_cycles_pass()
        assert self.devices("starts") == self.each(starts)
        assert self.devices("enabled") == self.each(False)

    def assert_fair_play(self):
        """The simulator's referee has nothing against the gateway."""
        if self.simulator.process:
            assert self.devices("violations") == self.each([])


def near(values):
    return pytest.approx(values, abs=TOLERANCE)
