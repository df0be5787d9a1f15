"""An slcan adapter with a queue of its own, between the gateway and the simulator's hub."""

import contextlib
import select
import socket
import threading

from .basics import HOST, POLL_S


class Adapter:
    """It takes every frame, whether or not its CAN cable is plugged in. `C` empties its queue."""

    def __init__(self, hub_link, answer):
        self.answer = answer
        self.is_plugged = True
        self.queue = []
        self.held = []  # every frame that came while it was unplugged
        self.hub = socket.create_connection((HOST, int(hub_link.rsplit(":", 1)[1])))
        self.listener = socket.create_server((HOST, 0))
        self.link = f"slcan:tcp://{HOST}:{self.listener.getsockname()[1]}"
        self.is_closed = False
        self.thread = threading.Thread(target=self._run, daemon=True)
        self.thread.start()

    def close(self):
        self.is_closed = True
        self.thread.join()
        self.hub.close()
        self.listener.close()

    def _run(self):
        while not self.is_closed:
            if select.select([self.listener], [], [], POLL_S)[0]:
                with self.listener.accept()[0] as gateway, contextlib.suppress(ConnectionError):
                    self._serve(gateway)

    def _serve(self, gateway):
        for end in (gateway, self.hub):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        rest = {gateway: b"", self.hub: b""}
        while not self.is_closed:
            for end in select.select(list(rest), [], [], POLL_S)[0]:
                if not (data := end.recv(65536)):
                    return
                *lines, rest[end] = (rest[end] + data).split(b"\r")
                for line in lines:
                    self._take(line, end is gateway, gateway)
            while self.is_plugged and self.queue:
                self.hub.sendall(self.queue.pop(0) + b"\r")

    def _take(self, line, is_from_gateway, gateway):
        is_frame = line[:1] in (b"t", b"T", b"r")
        if not is_from_gateway:
            if is_frame and self.is_plugged:
                gateway.sendall(line + b"\r")
        elif is_frame:
            self.queue.append(line)
            if not self.is_plugged:
                self.held.append(line)
            gateway.sendall(self.answer)
        elif line == b"C":
            self.queue.clear()
