"""The owner of the valves: a PLC on Modbus or a program on MQTT, behind the same methods."""

import contextlib
import logging
import threading

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException

from .basics import HOST, PATIENCE_S, wait_until

MODES = ["off", "run", "float", "hand", "emergency-stop"]
STATES = ["offline", "starting", "off", "running", "tripped", "fault", "service", "monitoring"]
TRIPS = [None, "needs-off", "command-timeout", "device-lost", "device-fault", "bus-fault",
         "stopped", "not-enabled"]
STEPS_PER_UNIT = {"position": 100, "swivel": 100, "pressure": 10, "flow": 10}
RESET_BIT = 0x0100
READY_BIT = 0x4000
NO_VALUE = -32768
REPEAT_S = 0.05

# It logs each refused connection while the daemon restarts.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)


def command_block(valve):
    return 1000 + 4 * (valve.slot - 1)


def status_block(valve):
    return 3000 + 4 * (valve.slot - 1)


def detail_block(valve):
    return 10000 + 100 * (valve.slot - 1)


def signed(register):
    return register - 0x10000 if register & 0x8000 else register


class Registers:
    """A pymodbus client that connects again after the daemon has restarted."""

    def __init__(self, port):
        self.port = port
        self._renew()

    def _renew(self):
        self.client = ModbusTcpClient(HOST, self.port, timeout=PATIENCE_S)

    def close(self):
        self.client.close()

    def _ask(self, method, *arguments):
        for _ in range(2):
            with contextlib.suppress(ModbusException, OSError):
                reply = getattr(self.client, method)(*arguments, slave=1)
                if not isinstance(reply, ModbusException):
                    return reply
            # After a lost reply, a pymodbus 3.0 client waits out its timeout for the next one.
            self.close()
            self._renew()
        raise ConnectionError("the gateway does not answer on Modbus")

    def read(self, address, count=1):
        return self._ask("read_holding_registers", address, count).registers

    def try_write(self, address, values):
        """Returns the exception code, or 0."""
        words = [value & 0xFFFF for value in values]
        reply = self._ask("write_registers", address, words)
        return reply.exception_code if reply.isError() else 0

    def write(self, address, values):
        assert self.try_write(address, values) == 0


class Owner:
    """Each method acts on all of its valves. Subclasses have `command` and `view`."""

    def __init__(self, valves):
        self.valves = valves
        self.rounds = 0
        self.order = None
        self.thread = None

    def send(self, mode, reset=False):
        for valve in self.valves:
            self.command(valve, mode, reset)

    def keep_sending(self, mode, reset=False):
        """Repeats the command in the background, and returns once it has gone out."""
        self.order = (mode, reset)
        if not self.thread:
            self.silence = threading.Event()
            self.thread = threading.Thread(target=self._repeat, daemon=True)
            self.thread.start()
        self.wait_rounds(2)

    def _repeat(self):
        with self.twin() as twin:
            while not self.silence.wait(REPEAT_S):
                with contextlib.suppress(ConnectionError):
                    twin.send(*self.order)
                    self.rounds += 1

    def wait_rounds(self, count):
        target = self.rounds + count
        wait_until(lambda: self.rounds >= target)

    def fall_silent(self):
        if self.thread:
            self.silence.set()
            self.thread.join()
            self.thread = None

    def wait_for(self, **expected):
        """Waits until every valve shows these of `state`, `trip`, `ready` and `actual`."""
        def read():
            views = {valve.name: self.view(valve) for valve in self.valves}
            return {name: {key: view.get(key) for key in expected} for name, view in views.items()}

        wait_until(read, {valve.name: expected for valve in self.valves})

    def start(self):
        """Starts the valves as the docs say, and keeps them running."""
        self.keep_sending("off")
        self.wait_for(state="off", ready=True)
        self.keep_sending("run")
        self.wait_for(state="running", trip=None)


class ModbusOwner(Owner):
    def __init__(self, valves, port):
        super().__init__(valves)
        self.port = port
        self.registers = Registers(port)

    @contextlib.contextmanager
    def twin(self):
        """With a connection of its own, as pymodbus's serves one thread."""
        twin = ModbusOwner(self.valves, self.port)
        with contextlib.closing(twin.registers):
            yield twin

    def command(self, valve, mode, reset=False):
        word = MODES.index(mode) | (RESET_BIT if reset else 0)
        self.registers.write(command_block(valve), [word, *valve.registers, 0])

    def view(self, valve):
        word, *values, cause = self.registers.read(status_block(valve), 4)
        actual = {name: None if value == NO_VALUE else value / STEPS_PER_UNIT[name]
                  for name, value in zip(valve.values, map(signed, values))}
        return {"state": STATES[word & 0xF], "trip": TRIPS[cause >> 8],
                "ready": bool(word & READY_BIT), "actual": actual}


class MqttOwner(Owner):
    def __init__(self, valves, dashboard):
        super().__init__(valves)
        self.dashboard = dashboard

    def twin(self):
        return contextlib.nullcontext(self)

    def command(self, valve, mode, reset=False):
        payload = {"mode": mode, **valve.values, "reset": reset}
        self.dashboard.publish(f"valve/{valve.name}/set", payload)

    def view(self, valve):
        return self.dashboard.last(f"valve/{valve.name}/state") or {}
