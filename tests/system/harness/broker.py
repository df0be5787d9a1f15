"""A private mosquitto, and a client that remembers what it has heard."""

import getpass
import json
import os
import shutil
import threading

import paho.mqtt.client

from .basics import HOST, PATIENCE_S, Program, reserve_port, wait_until

PREFIX = "valvegate/test/"


class Broker(Program):
    """Listens on `port` for anyone. The gateway can be given a listener of its own."""

    def __init__(self, folder, cleanup, name="mosquitto"):
        self.config = folder / f"{name}.conf"
        program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        assert program, "mosquitto is not installed"
        super().__init__(folder / f"{name}.log", program, "-c", self.config)
        self.cleanup = cleanup
        self.lines = [f"user {getpass.getuser()}", "per_listener_settings true",
                      "set_tcp_nodelay true"]
        self.port = self.add_listener("allow_anonymous true")

    def add_listener(self, *lines):
        port = reserve_port(self.cleanup)
        self.lines += [f"listener {port} {HOST}", *lines]
        return port

    def start(self):
        self.config.write_text("\n".join(self.lines) + "\n")
        super().start(" running\n")


class Dashboard:
    """Subscribes to all of the gateway's topics. Topics here are without their prefix."""

    def __init__(self, port, prefix=PREFIX):
        self.prefix = prefix
        self.messages = []  # of (topic, payload, retained), in order
        subscribed = threading.Event()
        self.client = paho.mqtt.client.Client()
        self.client.on_connect = lambda *_: self.client.subscribe(prefix + "#", 1)
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.on_message = self._remember
        self.client.reconnect_delay_set(0.1, 0.1)
        self.client.connect(HOST, port)
        self.client.loop_start()
        assert subscribed.wait(PATIENCE_S)

    def _remember(self, client, data, message):
        topic = message.topic.removeprefix(self.prefix)
        self.messages.append((topic, message.payload, bool(message.retain)))

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()

    def heard(self, topic):
        decode = bytes.decode if topic == "status" else json.loads
        return [decode(payload) for name, payload, _ in list(self.messages) if name == topic]

    def last(self, topic):
        return (self.heard(topic) or [None])[-1]

    def publish(self, topic, payload, retain=False):
        """Returns when the broker has it."""
        text = json.dumps(payload) if isinstance(payload, dict) else payload
        receipt = self.client.publish(self.prefix + topic, text, qos=1, retain=retain)
        receipt.wait_for_publish(PATIENCE_S)
        assert receipt.is_published()

    def ask(self, name, payload):
        """Sends a command that gets a result, and returns that."""
        topic = f"valve/{name}/result"
        before = len(self.heard(topic))
        self.publish(f"valve/{name}/set", payload)
        wait_until(lambda: len(self.heard(topic)) > before)
        return self.heard(topic)[before]
