"""A broker for the gateway alone, which misbehaves as a test tells it to."""

import collections
import contextlib
import json
import socket
import struct
import threading

from .basics import HOST

CONNECT, CONNACK, PUBLISH, PUBACK = 1, 2, 3, 4
SUBSCRIBE, SUBACK, UNSUBSCRIBE, UNSUBACK, DISCONNECT = 8, 9, 10, 11, 14
SUCCESS = 0
GRANTED = 1
NO_SUBSCRIPTION = 0x11

# What `on_connect` can give in place of a CONNACK.
CLOSE = "close"
SILENCE = "silence"

Publish = collections.namedtuple("Publish", "topic payload qos packet_id link")


def receive_maximum(count):
    return struct.pack(">BH", 0x21, count)


class Link:
    """One connection of the gateway's."""

    def __init__(self, connection):
        self.connection = connection
        self.input = connection.makefile("rb")
        self.version = None
        self.is_cut = False
        self.unacknowledged = set()

    def read(self):
        """The next packet's type, flags and body."""
        [first] = self.input.read(1)
        size = 0
        for shift in range(0, 28, 7):
            [byte] = self.input.read(1)
            size |= (byte & 0x7F) << shift
            if byte < 0x80:
                break
        return first >> 4, first & 0xF, self.input.read(size)

    def send(self, kind, body, flags=0):
        assert len(body) < 128
        self.connection.sendall(bytes([kind << 4 | flags, len(body)]) + body)

    def if_5(self, data):
        return data if self.version == 5 else b""

    def cut(self):
        self.is_cut = True
        with contextlib.suppress(OSError):
            self.connection.shutdown(socket.SHUT_RDWR)


class MockBroker:
    """The three `on_` members decide its answers. `on_publish` gives None to leave a PUBACK out."""

    def __init__(self):
        self.on_connect = lambda version: self.connack(version)
        self.on_subscribe = lambda topic: GRANTED
        self.on_publish = lambda publish: SUCCESS
        self.tls = None
        self.links = []
        self.seen = []
        self.accepted = []
        self.most_unacknowledged = 0
        self.listener = socket.create_server((HOST, 0))
        self.address = f"tcp://{HOST}:{self.listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()
        for link in self.links:
            link.cut()

    @staticmethod
    def connack(version, properties=b""):
        return b"\0\0" + (bytes([len(properties)]) + properties if version == 5 else b"")

    def versions(self):
        """The protocol level of each CONNECT: 4 is 3.1.1."""
        return [link.version for link in list(self.links)]

    def heard(self, leaf):
        """The payloads that it has accepted on topics with that ending."""
        decode = bytes.decode if leaf == "status" else json.loads
        return [decode(one.payload) for one in list(self.accepted) if one.topic.endswith(leaf)]

    def acknowledge(self, publish, reason=SUCCESS):
        if reason < 0x80:
            self.accepted.append(publish)
        publish.link.unacknowledged.remove(publish.packet_id)
        publish.link.send(PUBACK, publish.packet_id + publish.link.if_5(bytes([reason])))

    def deliver(self, topic, payload, retain=False):
        link = self.links[-1]
        link.send(PUBLISH, struct.pack(">H", len(topic)) + topic.encode() + link.if_5(b"\0")
                  + json.dumps(payload).encode(), flags=int(retain))

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                connection, _ = self.listener.accept()
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                if self.tls:
                    connection = self.tls.wrap_socket(connection, server_side=True)
                threading.Thread(target=self._serve, args=[Link(connection)], daemon=True).start()

    def _serve(self, link):
        handlers = {CONNECT: self._connect, PUBLISH: self._publish, SUBSCRIBE: self._subscribe,
                    UNSUBSCRIBE: self._unsubscribe, DISCONNECT: lambda *_: link.cut()}
        # The end of the input is a ValueError.
        with link.connection, link.input, contextlib.suppress(OSError, ValueError):
            while not link.is_cut:
                kind, flags, body = link.read()
                handlers.get(kind, lambda *_: None)(link, flags, body)

    def _connect(self, link, flags, body):
        link.version = body[6]
        self.links.append(link)
        answer = self.on_connect(link.version)
        if answer not in (CLOSE, SILENCE):
            link.send(CONNACK, answer)
        if answer != SILENCE and (answer == CLOSE or answer[1] != SUCCESS):
            link.cut()

    def _subscribe(self, link, flags, body):
        topic = body[4 + len(link.if_5(b"\0")):-1].decode()
        link.send(SUBACK, body[:2] + link.if_5(b"\0") + bytes([self.on_subscribe(topic)]))

    def _unsubscribe(self, link, flags, body):
        link.send(UNSUBACK, body[:2] + link.if_5(bytes([0, NO_SUBSCRIPTION])))

    def _publish(self, link, flags, body):
        qos = flags >> 1 & 3
        end = 2 + int.from_bytes(body[:2], "big")
        start = end + 2 * qos + len(link.if_5(b"\0"))
        publish = Publish(body[2:end].decode(), body[start:], qos, body[end:end + 2 * qos], link)
        self.seen.append(publish)
        if qos == 0:
            self.accepted.append(publish)
            return
        link.unacknowledged.add(publish.packet_id)
        self.most_unacknowledged = max(self.most_unacknowledged, len(link.unacknowledged))
        if (reason := self.on_publish(publish)) is not None:
            self.acknowledge(publish, reason)
