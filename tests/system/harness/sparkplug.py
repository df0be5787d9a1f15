"""A Sparkplug host on the independent `sparkplug-payload` package. It checks every message."""

import base64
import collections
import contextlib
import json
import subprocess
import threading
import time

import paho.mqtt.client

from .basics import HOST, PATIENCE_S, ROOT
from .owners import Owner

CODEC = ROOT / "tests/system/sparkplug"
GROUP = "plant"
STATE_TOPIC = "spBv1.0/STATE/scada"
TYPES = {bool: "Boolean", int: "Int32", float: "Double", str: "String"}

Message = collections.namedtuple("Message", "verb device values payload size")


class Codec:
    def __init__(self):
        assert (CODEC / "node_modules").is_dir(), f"run `npm ci` in {CODEC}, as scripts/test does"
        self.lock = threading.Lock()
        self.node = subprocess.Popen(["node", CODEC / "codec.js"], stdin=subprocess.PIPE,
                                     stdout=subprocess.PIPE, text=True)

    def close(self):
        self.node.communicate(timeout=PATIENCE_S)

    def _ask(self, **request):
        with self.lock:
            print(json.dumps(request), file=self.node.stdin, flush=True)
            return json.loads(self.node.stdout.readline())

    def decode(self, data):
        return self._ask(decode=base64.b64encode(data).decode())

    def encode(self, *metrics):
        """Each metric is (name, value), (name, value, type) or the package's own object."""
        def spell(name, value, kind=None):
            return {"name": name, "value": value, "type": kind or TYPES[type(value)]}

        metrics = [item if isinstance(item, dict) else spell(*item) for item in metrics]
        payload = {"timestamp": int(time.time() * 1000), "metrics": metrics}
        return base64.b64decode(self._ask(encode=payload))


class Host:
    """Keeps the tags of the node (under None) and of each living device."""

    def __init__(self, port, codec):
        self.codec = codec
        self.messages = []
        self.tags = {}
        self.types = {}
        self.seq = None
        self.violations = []
        subscribed = threading.Event()
        self.client = paho.mqtt.client.Client()
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.on_message = self._hear
        self.client.connect(HOST, port)
        self.client.subscribe(f"spBv1.0/{GROUP}/+/test/#", 1)
        self.client.loop_start()
        assert subscribed.wait(PATIENCE_S)

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()
        assert self.violations == []

    def _hear(self, client, data, raw):
        _, _, verb, _, device, *_ = *raw.topic.split("/"), None
        if verb.endswith("CMD"):
            return
        try:
            payload = self.codec.decode(raw.payload)
            values = {metric["name"]: metric["value"] for metric in payload.get("metrics", [])}
            message = Message(verb, device, values, payload, len(raw.payload))
            assert (raw.qos, raw.retain) == (verb == "NDEATH", False)
            self._check_form(message)
            self._follow(message)
            self.messages.append(message)
        except Exception as error:
            self.violations.append((raw.topic, repr(error)))

    def _check_form(self, message):
        payload = message.payload
        if message.verb == "NDEATH":
            assert "seq" not in payload and list(message.values) == ["bdSeq"]
            return
        self.seq = 0 if message.verb == "NBIRTH" else (self.seq + 1) % 256
        assert payload["seq"] == self.seq
        metrics = payload.get("metrics", [])
        assert len({name.lower() for name in message.values}) == len(metrics)
        for stamped in payload, *metrics:
            assert abs(stamped["timestamp"] / 1000 - time.time()) < PATIENCE_S

    def _follow(self, message):
        verb, device, values, payload, _ = message
        types = {metric["name"]: metric["type"] for metric in payload.get("metrics", [])}
        if verb in ("NBIRTH", "NDEATH"):
            self.tags = {}
        if verb.endswith("BIRTH"):
            assert device not in self.tags and (device is None or None in self.tags)
            self.types[device] = types
            self.tags[device] = dict(values)
        elif verb.endswith("DATA"):
            assert values and types.items() <= self.types[device].items()
            assert not values.items() & self.tags[device].items(), "nothing has changed"
            self.tags[device].update(values)
        elif verb == "DDEATH":
            del self.tags[device]

    def tag(self, device, name):
        return self.tags.get(device, {}).get(name)

    def heard(self, *verbs):
        return [message for message in list(self.messages) if message.verb in verbs]

    def lives(self):
        """The node's births and deaths, with their bdSeq."""
        return [(message.verb, message.values["bdSeq"])
                for message in self.heard("NBIRTH", "NDEATH")]

    def publish(self, topic, payload, retain=False):
        """With QoS 1, so that it returns when the broker has it."""
        receipt = self.client.publish(topic, payload, qos=1, retain=retain)
        receipt.wait_for_publish(PATIENCE_S)
        assert receipt.is_published()

    def write(self, device, *metrics, retain=False):
        topic = f"spBv1.0/{GROUP}/" + (f"DCMD/test/{device}" if device else "NCMD/test")
        is_raw = bool(metrics) and isinstance(metrics[0], bytes)
        self.publish(topic, metrics[0] if is_raw else self.codec.encode(*metrics), retain)

    def announce(self, online, timestamp):
        self.publish(STATE_TOPIC, json.dumps({"online": online, "timestamp": timestamp}), True)


class SparkplugOwner(Owner):
    def __init__(self, valves, host):
        super().__init__(valves)
        self.host = host

    def twin(self):
        return contextlib.nullcontext(self)

    def command(self, valve, mode, reset=False):
        values = [(f"set/{name}", value) for name, value in valve.values.items()]
        self.host.write(valve.name, ("set/mode", mode), *values, ("set/reset", reset))

    def view(self, valve):
        tags = dict(self.host.tags.get(valve.name, {}))
        return {"state": tags.get("state", "offline"), "trip": tags.get("trip") or None,
                "ready": tags.get("ready"),
                "actual": {name: tags.get(f"actual/{name}") for name in valve.values}}
