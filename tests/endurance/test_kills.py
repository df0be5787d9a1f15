"""The daemon is killed in mid-burst, again and again, while the broker comes and goes."""

import collections
import contextlib
import datetime
import json
import random
import subprocess
import time

import paho.mqtt.client
from chores import LooseContact, repeating
from harness.basics import HOST, PATIENCE_S, wait_until
from harness.broker import PREFIX
from harness.owners import Registers, detail_block
from harness.valves import BOOM, PUMP

WARNINGS = (0x3101, 0x3102, 0x4201, 0x8105)
CHANGING_KEYS = ("active",)


class Witnesses:
    """Three clients, which note every event that they are shown."""

    def __init__(self, plant):
        self.plant = plant
        self.registers = plant.cleanup.enter_context(
            contextlib.closing(Registers(plant.modbus_port)))
        self.on_modbus = set()
        self.in_json = collections.defaultdict(list)  # by the way that they came
        self.subscriptions = 0

        # The broker keeps this session, so what it has acknowledged arrives even after a restart.
        client = self.client = paho.mqtt.client.Client("witness", clean_session=False)
        topics = [(f"{PREFIX}valve/+/event", 1), (f"{PREFIX}valve/+/history", 1)]
        client.on_connect = lambda *_: client.subscribe(topics)
        client.on_subscribe = self._count_subscription
        client.on_message = self._note_message
        client.reconnect_delay_set(0.1, 0.1)
        client.connect(HOST, plant.broker.port)
        client.loop_start()
        plant.cleanup.callback(client.loop_stop)
        plant.cleanup.callback(client.disconnect)
        wait_until(lambda: self.subscriptions > 0)

    def _count_subscription(self, *_):
        self.subscriptions += 1

    def _note_message(self, client, data, message):
        payload = json.loads(message.payload)
        if message.topic.endswith("/event"):
            self.in_json["event topic"].append(payload)
        else:
            self.in_json["history topic"] += payload

    def read_modbus(self):
        for valve in self.plant.valves:
            with contextlib.suppress(ConnectionError):
                block = self.registers.read(detail_block(valve) + 20, 64)
                for at in range(0, 64, 8):
                    seq, seconds, code = (block[i] << 16 | block[i + 1]
                                          for i in range(at, at + 6, 2))
                    if seq != 0:
                        self.on_modbus.add((seq, valve.name, seconds, code))

    def run_valvectl(self):
        result = subprocess.run([*self.plant.control, "--json", "errors", "-n", "30"],
                                capture_output=True, timeout=PATIENCE_S)
        if result.returncode == 0:
            self.in_json["valvectl"] += json.loads(result.stdout)

    def published(self):
        return [event["seq"] for event in list(self.in_json["event topic"])]


def as_on_modbus(event):
    seconds = int(datetime.datetime.fromisoformat(event["time"].replace("Z", "+00:00")).timestamp())
    return event["seq"], event["valve"], seconds, int(event["code"] or "0", 16)


def lasting(event):
    return {key: value for key, value in event.items() if key not in CHANGING_KEYS}


def toggle_broker(broker):
    if broker.process:
        broker.stop()
    else:
        broker.start()


def play_round(plant, witnesses, chance, number):
    if number % 3 == 1:
        plant.valvesim("fault" if number % 2 else "clear", BOOM.name, BOOM.fault.code)
    if number % 5 == 4:
        # While it opens the history that the last kill has left.
        plant.daemon.start()
        time.sleep(chance.uniform(0, 0.05))
    else:
        shown = len(witnesses.on_modbus)
        plant.start_daemon()
        wait_until(lambda: len(witnesses.on_modbus) > shown + 16)
        time.sleep(chance.uniform(0, 0.2))
        if number % 2 == 0:
            toggle_broker(plant.broker)
        time.sleep(chance.uniform(0, 0.2))
    plant.daemon.kill()


def test_kill_9_loses_nothing(plant, is_long, record_property):
    rounds = 200 if is_long else 5
    chance = random.Random(rounds)
    plant.configure([PUMP, BOOM])
    plant.broker.lines.remove("per_listener_settings true")
    plant.broker.lines += ["persistence true", f"persistence_location {plant.folder}/",
                           "max_queued_messages 1000000"]
    plant.broker.start()
    plant.start_simulator()
    witnesses = Witnesses(plant)
    contact = LooseContact(plant, PUMP)

    def burst():
        contact.send(*random.sample(WARNINGS, random.randint(1, 3)), 0)

    with repeating(burst, 0.02), repeating(witnesses.read_modbus, 0.01), \
            repeating(witnesses.run_valvectl, 0.15):
        for number in range(rounds):
            play_round(plant, witnesses, chance, number)

    if not plant.broker.process:
        plant.broker.start()
    plant.start_daemon()
    wait_until(lambda: {event["seq"] for event in plant.errors()} - set(witnesses.published()),
               set())
    # Nothing new may be seen after the history has been read.
    witnesses.client.disconnect()
    witnesses.client.loop_stop()
    history = plant.errors()[::-1]

    assert [event["seq"] for event in history] == list(range(1, len(history) + 1))
    assert len({event["history_id"] for event in history}) == 1
    assert witnesses.on_modbus - set(map(as_on_modbus, history)) == set()
    assert set(witnesses.in_json) == {"event topic", "history topic", "valvectl"}
    for way, events in witnesses.in_json.items():
        for event in events:
            assert [lasting(event)] == list(map(lasting, history[event["seq"] - 1:][:1])), way
        record_property(f"seen by {way}", len({event["seq"] for event in events}))
    first_arrivals = list(dict.fromkeys(witnesses.published()))
    assert first_arrivals == sorted(first_arrivals)
    assert "damaged" not in plant.daemon.log()

    record_property("seen on Modbus", len(witnesses.on_modbus))
    record_property("stored", len(history))
    record_property("published again", len(witnesses.published()) - len(first_arrivals))
    record_property("kills", rounds)
    record_property("starts of the broker", plant.broker.log().count(" running\n"))
