"""Whatever is stuck around the gateway, its cycle goes on and a PLC is served."""

import contextlib
import fcntl
import os
import pathlib
import resource
import socket
import struct
import subprocess
import time

import pytest
from chores import LooseContact, editing, repeating
from harness.basics import ENVIRONMENT, HOST, PATIENCE_S, wait_until
from harness.owners import command_block, status_block
from harness.plant import near
from harness.valves import BOOM, PRESS, PUMP

FLAGS = 7
HISTORY_STORED = 0b010
KEEP_ALIVE = 900
FRAMES_SENT = 102
CYCLES_SKIPPED = 136  # of the second bus
RUNNING = 3

# The PLC is on 127.0.0.1, and the troublemakers come from other addresses of the loopback.
NEIGHBOUR = "127.0.0.2"
SCADA = "127.0.0.3"  # which may write
CROWD = 1000
LONG_S = 30

# pymodbus and paho use select, so the descriptors below this are left to them.
SELECT_LIMIT = 1024


def read_request(address, count):
    return struct.pack(">HHHBBHH", 1, 0, 6, 1, 3, address, count)


def write_request(address, value):
    return struct.pack(">HHHBBHH", 1, 0, 6, 1, 6, address, value)


def ask(client, request):
    """The last register of the reply."""
    client.sendall(request)
    reply = client.recv(260)
    assert reply[7:8] == request[7:8], "the PLC was not served"
    return int.from_bytes(reply[-2:], "big")


class Machine:
    """Two running valves, of which a PLC moves one back and forth.

    Skipped cycles are counted on a second, fast bus. Its valve stays off, since on a busy machine
    the simulator's answers would now and then be late enough to trip it.
    """

    def __init__(self, plant, is_long, record_property):
        self.plant = plant
        self.seconds = LONG_S if is_long else 0
        self.record = record_property
        self.position = BOOM.values["position"]
        plant.configure([PUMP, BOOM, PRESS.but(bus=1)], links=[plant.hub(), plant.hub()],
                        modbus={"writers": [HOST, SCADA]})
        with editing(plant) as sections:
            sections["buses"][1]["cycle_ms"] = 10
        plant.start_broker()
        plant.start_simulator()

    def connect(self, source=HOST):
        address = (HOST, self.plant.modbus_port)
        with socket.create_connection(address, PATIENCE_S, (source, 0)) as low:
            client = socket.socket(fileno=fcntl.fcntl(low, fcntl.F_DUPFD_CLOEXEC, SELECT_LIMIT))
        client.settimeout(PATIENCE_S)
        return self.plant.cleanup.enter_context(client)

    def start_valves(self):
        self.owner = self.plant.new_owner("modbus", [PUMP, BOOM])
        self.owner.start()
        self.owner.fall_silent()

    def start(self):
        self.plant.start_daemon()
        self.start_valves()

    def counter(self, address):
        high, low = self.plant.registers.read(address, 2)
        return high << 16 | low

    def move(self):
        """On a new connection, and with a pause before its first request, as PLCs make."""
        with self.connect() as plc:
            self.plant.let_cycles_pass()
            assert ask(plc, read_request(status_block(BOOM), 1)) & 0xF == RUNNING
            self.position = -self.position
            ask(plc, write_request(command_block(BOOM) + 1, round(self.position * 100) & 0xFFFF))
            ask(plc, write_request(KEEP_ALIVE, 1))
        wait_until(lambda: self.plant.devices("actual")[BOOM.name],
                   near({"position": self.position}))

    def assert_undisturbed(self):
        """None of this can happen while the bus loop or the Modbus thread is blocked."""
        frames, skipped = self.counter(FRAMES_SENT), self.counter(CYCLES_SKIPPED)
        began = time.monotonic()
        self.move()
        while time.monotonic() < began + self.seconds:
            self.move()
        self.record("seconds", round(time.monotonic() - began))
        self.record("cycles skipped", self.counter(CYCLES_SKIPPED) - skipped)
        worst_s = self.plant.web.metrics()["cycle_lateness_max_seconds",]
        self.record("worst lateness since the start, ms", round(worst_s * 1000, 1))
        assert self.counter(FRAMES_SENT) > frames
        assert self.plant.devices("starts") == {PUMP.name: 1, BOOM.name: 1, PRESS.name: 0}
        enabled = self.plant.devices("enabled")
        assert enabled[PUMP.name] and enabled[BOOM.name]


@pytest.fixture
def machine(plant, is_long, record_property):
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    return Machine(plant, is_long, record_property)


@pytest.mark.long
def test_no_trouble_for_comparison(machine):
    machine.start()
    machine.assert_undisturbed()


def pester(machine, clients, data):
    """Each client sends what it can, never reads, and comes back if it has been dropped."""
    for number, client in enumerate(clients):
        try:
            client.send(data(client), socket.MSG_DONTWAIT)
        except BlockingIOError:
            pass
        except OSError:
            client.close()
            clients[number] = machine.connect(NEIGHBOUR)
            clients[number].setblocking(False)


def test_clients_that_drip_or_never_read(machine):
    machine.start()
    drippers = [machine.connect(NEIGHBOUR) for _ in range(20)]
    deaf = [machine.connect(NEIGHBOUR) for _ in range(5)]
    sent = {}

    def next_byte(client):
        sent[client] = sent.get(client, -1) + 1
        return read_request(0, 10)[sent[client] % 12:][:1]

    for client in drippers + deaf:
        client.setblocking(False)
    with repeating(lambda: pester(machine, drippers, next_byte), 0.3), \
            repeating(lambda: pester(machine, deaf, lambda _: read_request(0, 125) * 1000), 0.02):
        wait_until(lambda: len(machine.plant.web.json("/api/clients")) >= 25)
        machine.assert_undisturbed()


def test_1000_connections_that_keep_coming(machine):
    machine.start()
    crowd = [machine.connect(NEIGHBOUR) for _ in range(CROWD)]

    def renew():
        for _ in range(100):
            crowd.pop(0).close()
            crowd.append(machine.connect(NEIGHBOUR))

    with repeating(renew, 0.1):
        machine.assert_undisturbed()


def test_a_writer_that_leaves_1000_connections_open(machine):
    machine.start()
    for _ in range(CROWD):
        client = machine.connect(SCADA)
        with contextlib.suppress(ConnectionError):
            client.sendall(write_request(KEEP_ALIVE, 1))
            client.recv(260)
    machine.assert_undisturbed()


def test_a_broker_that_accepts_and_then_hangs(machine, plant):
    # The kernel accepts for it.
    plant.broker.freeze()
    machine.start()
    LooseContact(plant, PUMP).send(0x3101, 0)
    machine.assert_undisturbed()
    plant.broker.thaw()
    wait_until(lambda: {event["event"] for event in plant.dashboard.heard("valve/pump/event")},
               {"raised", "cleared"})


def test_a_log_that_nobody_reads(machine, plant):
    reading, writing = os.pipe()
    log = plant.cleanup.enter_context(open(reading, "rb"))
    os.write(writing, b"\n" * fcntl.fcntl(writing, fcntl.F_GETPIPE_SZ))
    plant.daemon.process = subprocess.Popen(plant.daemon.words, stderr=writing, env=ENVIRONMENT)
    os.close(writing)
    plant.wait_for_status("online")
    machine.start_valves()
    contact = LooseContact(plant, PUMP)
    with repeating(lambda: contact.send(*[0x3101, 0] * 10), 0.02):
        machine.assert_undisturbed()

    plant.daemon.stop()
    wait_until(lambda: plant.devices("enabled"), plant.each(False))
    assert log.read().strip() == b""


@contextlib.contextmanager
def no_file_can_grow(machine):
    """Needs no privilege, unlike a disk of its own."""
    machine.start()
    pid = machine.plant.daemon.process.pid
    limits = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (0, limits[1]))
    yield
    resource.prlimit(pid, resource.RLIMIT_FSIZE, limits)


@contextlib.contextmanager
def full_tmpfs(machine):
    """Only the daemon has this mount, which ends with it."""
    daemon = machine.plant.daemon
    state = machine.plant.folder / "state"
    state.mkdir()
    as_root = [] if os.geteuid() == 0 else ["--map-root-user"]
    daemon.words[:0] = ["unshare", "--mount", *as_root, "sh", "-c",
                        'mount -t tmpfs -o size=2m tmpfs "$0" && exec "$@"', str(state)]
    machine.start()
    filler = pathlib.Path(f"/proc/{daemon.process.pid}/root{state}/filler")
    with pytest.raises(OSError, match="No space left"):
        filler.write_bytes(bytes(4 << 20))
    yield
    filler.unlink()


@pytest.mark.parametrize("full_disk",
                         [no_file_can_grow, pytest.param(full_tmpfs, marks=pytest.mark.long)])
def test_a_full_disk(machine, plant, full_disk):
    contact = LooseContact(plant, PUMP)
    with full_disk(machine), repeating(lambda: contact.send(0x3101, 0), 0.1):
        wait_until(lambda: plant.registers.read(FLAGS)[0] & HISTORY_STORED, 0)
        machine.assert_undisturbed()
    wait_until(lambda: plant.registers.read(FLAGS)[0] & HISTORY_STORED, HISTORY_STORED)

    published = plant.dashboard.heard("valve/pump/event")
    assert any(event.get("stored") is False for event in published)
    kept = {(event["history_id"], event["seq"]) for event in plant.errors()
            if event.get("stored", True)}
    assert {(event["history_id"], event["seq"]) for event in published} <= kept
