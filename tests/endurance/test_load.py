"""Memory, descriptors and threads stay flat while everything that a plant does goes on."""

import collections
import contextlib
import functools
import json
import math
import socket
import statistics
import struct
import time

import gauges
import pytest
from chores import LooseContact, editing, repeating
from harness.basics import HOST, PATIENCE_S, wait_until
from harness.owners import Registers, command_block, detail_block, status_block
from harness.valves import BOOM, BUCKET, EVERY_TYPE, HITCH, PUMP, SPOOL

VALVES = (*EVERY_TYPE, BUCKET.but(bus=1), HITCH.but(bus=1),
          SPOOL.but(name="slide", slot=9, bus=2, protocol="profibus"))
PAGES = ("/", "/main.js", "/api/status", "/metrics", "/api/errors?search=supply",
         "/api/errors.csv?count=200", "/api/valves/boom/history", "/api/map.st")
OFF, RUNNING, FAULT = 2, 3, 5
RUN, RESET = 1, 0x0100
SAMPLE_S = 2
HUNG_S = 17  # longer than the gateway waits for a broker

# From the sixth tenth to the last. Before that, the caches fill.
ALLOWED_GROWTH_KIB = 128


class Load:
    """Each chore is repeated by a thread of its own, and counted."""

    def __init__(self, plant):
        self.plant = plant
        self.counts = collections.Counter()
        self.has_failed = False
        self.actuals = collections.defaultdict(set)

    @contextlib.contextmanager
    def running(self):
        pauses_s = {self.plc_cycles: 0.1, self.modbus_visits: 0.1, self.page_requests: 0.25,
                    self.broken_downloads: 2, self.mqtt_commands: 0.25, self.valvectl_calls: 1,
                    self.warnings: 0.3, self.faults: 5, self.broker_restarts: 30}
        with contextlib.ExitStack() as stack:
            for chore, pause_s in pauses_s.items():
                stack.enter_context(repeating(functools.partial(self._do, chore), pause_s))
            yield

    def _do(self, chore):
        try:
            chore(self.counts[chore.__name__])
        except Exception:
            self.has_failed = True
            raise
        self.counts[chore.__name__] += 1

    def plc_cycles(self, count):
        """Swings every valve, and resets and restarts whatever has stopped."""
        status = self.plant.registers.read(status_block(VALVES[0]), 4 * len(VALVES))
        share = 0.55 + 0.45 * math.sin(count / 10)
        block = []
        for number, valve in enumerate(VALVES):
            state = status[4 * number] & 0xF
            if state == RUNNING:
                self.actuals[valve.name].add(status[4 * number + 1])
            is_ready = state == OFF and status[4 * number] & 0x4000
            word = RUN if state == RUNNING or is_ready else 0
            word |= RESET if state == FAULT and count % 2 else 0
            block += [word, *(round(share * value) for value in valve.registers), 0]
        self.plant.registers.try_write(command_block(VALVES[0]), block)

    def modbus_visits(self, count):
        """In turn: a whole visit, a reset in mid-request, and a request of another protocol."""
        if count % 3 == 0:
            with contextlib.closing(Registers(self.plant.modbus_port)) as registers:
                registers.read(detail_block(PUMP), 100)
            return
        with socket.create_connection((HOST, self.plant.modbus_port), PATIENCE_S) as client:
            client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            client.sendall(b"\0\1\0\0\0\6\1" if count % 3 == 1 else b"GET / HTTP/1.0\r\n\r\n")

    def page_requests(self, count):
        self.plant.web.text(PAGES[count % len(PAGES)])

    def broken_downloads(self, count):
        with self.plant.web.connect() as connection:
            connection.request("GET", "/api/errors.csv")
            connection.getresponse().read(100)

    def mqtt_commands(self, count):
        """Modbus owns the valves, so each gets a refusal as its result."""
        payload = json.dumps({"mode": "off", "id": str(count)}) if count % 2 else "{broken"
        dashboard = self.plant.dashboard
        dashboard.client.publish(f"{dashboard.prefix}valve/boom/set", payload)
        heard, dashboard.messages = dashboard.messages, []
        self.counts["mqtt_messages"] += len(heard)

    def valvectl_calls(self, count):
        self.plant.valvectl(*(("status",), ("errors",), ("--json", "status"))[count % 3])

    def warnings(self, count):
        self.plant.valvesim("clear" if count % 2 else "fault", PUMP.name, "0x3101")

    def faults(self, count):
        valve = VALVES[count // 3 % len(VALVES)]
        words = (("fault", valve.name, valve.fault.code),
                 ("clear", valve.name, valve.fault.code),
                 ("power", BOOM.name, "cycle"))
        self.plant.valvesim(*words[count % 3])

    def broker_restarts(self, count):
        if count % 2 == 1:
            self.plant.broker.freeze()
            time.sleep(HUNG_S)
        self.plant.broker.kill()
        self.plant.broker.start()


def start(plant):
    plant.configure(VALVES, links=[plant.hub(), plant.hub(), plant.link_for("profibus")])
    with editing(plant) as sections:
        sections["gateway"]["history_events"] = 1000
        sections["sparkplug"] = {"broker": sections["mqtt"]["broker"], "group": "soak"}
    plant.start_broker()
    plant.start_simulator()
    plant.start_daemon()
    plant.wait_for_status("online")


def fill_rings(plant):
    """The event queue and the flight recorder have a fixed size, but become resident only as
    they are used. At this test's pace that would take all of its time, and look like a leak."""
    fast, slow = LooseContact(plant, PUMP), LooseContact(plant, BUCKET.but(bus=1))
    plant.daemon.wait_for_log("pump (node 21 on bus0): online")
    for _ in range(1100):
        fast.send(*[0x3101, 0] * 3, *[0] * 144)
        slow.send(*[0] * 40)
        time.sleep(0.015)
    fast.hub.close()
    slow.hub.close()


@pytest.mark.long
def test_load_leaves_memory_and_descriptors_flat(plant, pytestconfig, record_property):
    start(plant)
    fill_rings(plant)
    measures = (gauges.private_kib, gauges.allocated_kib, gauges.resident_kib,
                gauges.descriptors, gauges.threads)
    samples = []
    load = Load(plant)
    end = time.monotonic() + 60 * pytestconfig.getoption("minutes")
    with load.running(), open(plant.folder / "samples.txt", "w", buffering=1) as file:
        while time.monotonic() < end and not load.has_failed:
            time.sleep(SAMPLE_S)
            samples.append([measure(plant.daemon) for measure in measures])
            print(*samples[-1], file=file)

    tenth = len(samples) // 10
    tenths = {}
    for measure, column in zip(measures, zip(*samples)):
        tenths[measure] = [statistics.median_low(column[i * tenth:][:tenth]) for i in range(10)]
        record_property(f"{measure.__name__}, median of each tenth", tenths[measure])
    record_property("load", dict(load.counts))
    record_property("events", plant.errors()[0]["seq"])
    record_property("starts", sum(plant.devices("starts").values()))

    assert all(len(load.actuals[valve.name]) > 10 for valve in VALVES), "a valve has not moved"
    assert tenths[gauges.private_kib][-1] - tenths[gauges.private_kib][5] <= ALLOWED_GROWTH_KIB
    assert tenths[gauges.threads][-1] == tenths[gauges.threads][0]
    wait_until(lambda: gauges.descriptors(plant.daemon) <= tenths[gauges.descriptors][0])
