"""What goes on in the background of a test."""

import contextlib
import json
import select
import socket
import threading

from harness.basics import HOST


@contextlib.contextmanager
def repeating(chore, pause_s):
    """Calls `chore` in a thread. What it raises is raised again at the end."""
    ending = threading.Event()
    failures = []

    def repeat():
        try:
            while not ending.wait(pause_s):
                chore()
        except Exception as failure:
            failures.append(failure)

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        ending.set()
        thread.join()
        if failures:
            raise failures[0]


@contextlib.contextmanager
def editing(plant):
    """Gives the sections of the plant's configuration, and saves them again."""
    sections = json.loads(plant.config.read_text())
    yield sections
    plant.config.write_text(json.dumps(sections, indent=1))


class LooseContact:
    """Joins the simulator's bus, and sends a valve's emergency messages faster than it would."""

    def __init__(self, plant, valve):
        self.identifier = 0x80 + valve.address
        self.frames = 0
        port = int(plant.links[valve.bus].rsplit(":", 1)[1])
        self.hub = plant.cleanup.enter_context(socket.create_connection((HOST, port)))

    def send(self, *codes):
        """Code 0 says that all errors have gone."""
        lines = [f"t{self.identifier:03X}8{code.to_bytes(2, 'little').hex()}{int(code > 0):02X}"
                 "0000000000\r" for code in codes]
        self.hub.sendall("".join(lines).encode())
        self.frames += len(codes)
        # The hub drops a station that does not read.
        while select.select([self.hub], [], [], 0)[0]:
            assert self.hub.recv(65536), "the hub has dropped the loose contact"
