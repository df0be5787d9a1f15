"""A second gateway beside the first, and the logs of a bus."""

import contextlib
import json
import socket
import threading

from harness.basics import BIN, HOST, PATIENCE_S, run, wait_until
from harness.plant import near


class Wiretap:
    """Lets one client hear the simulator's hub, and captures all that the client writes."""

    def __init__(self, plant):
        self.server = plant.cleanup.enter_context(socket.create_server((HOST, 0)))
        self.server.settimeout(PATIENCE_S)
        self.link = f"slcan:tcp://{HOST}:{self.server.getsockname()[1]}"
        self.hub_port = int(plant.links[0].rsplit(":", 1)[1])
        self.cleanup = plant.cleanup

    def connect(self):
        self.client = self.cleanup.enter_context(self.server.accept()[0])
        self.hub = self.cleanup.enter_context(socket.create_connection((HOST, self.hub_port)))
        threading.Thread(target=self._relay, daemon=True).start()

    def _relay(self):
        with contextlib.suppress(OSError):
            while lines := self.hub.recv(4096):
                self.client.sendall(lines)

    def captured(self):
        """Once the client has ended."""
        written = b""
        with contextlib.suppress(ConnectionResetError):
            while more := self.client.recv(4096):
                written += more
        return written.decode().split()


class Listener:
    """The plant's configuration with `role: listen`, on another link."""

    def __init__(self, plant, name, link):
        sections = json.loads(plant.config.read_text())
        sections["gateway"] = {"name": name, "state_dir": name, "socket": f"{name}.sock"}
        sections["buses"][0].update(role="listen", link=link)
        for valve in sections["valves"]:
            valve["control"] = "none"
        del sections["modbus"]
        config = plant.folder / f"{name}.yaml"
        config.write_text(json.dumps(sections))
        self.control = [BIN / "valvectl", "-s", plant.folder / f"{name}.sock"]
        self.daemon = plant.background(name, BIN / "valvegated", "-c", config)
        self.daemon.start("is running as")

    def valvectl(self, *words, status=0):
        return run(*self.control, *words, status=status)


def shown(gateway, key):
    valves = json.loads(gateway.valvectl("--json", "status"))["valves"]
    return {valve["name"]: valve[key] for valve in valves}


def device_errors(gateway):
    events = json.loads(gateway.valvectl("--json", "errors", "-n", "all"))
    keys = ("valve", "event", "code", "class", "severity", "text")
    return sorted([event[key] for key in keys] for event in events if event["source"] == "device")


def test_a_second_gateway_sees_the_same_and_sends_nothing(plant, families):
    plant.configure(families)
    plant.start_broker()
    plant.start_simulator()
    wiretap = Wiretap(plant)
    second = Listener(plant, "second", wiretap.link)
    wiretap.connect()
    plant.start_daemon()
    plant.new_owner("modbus", families).start()
    plant.wait_until_moved()

    values = {valve.name: near(valve.values) for valve in families}
    for gateway in (plant, second):
        wait_until(lambda: shown(gateway, "actual"), values)
        assert shown(gateway, "command") == values
    wait_until(lambda: shown(second, "state"), plant.each("monitoring"))
    assert shown(second, "owner_mode") == plant.each("run")

    name = families[0].name
    for words in (["scan"], ["errors", name, "--clear"], ["store", name, "--yes"]):
        assert "only listens" in second.valvectl(*words, status=1)

    plant.raise_faults()
    errors = sorted([valve.name, "raised", valve.fault.code, valve.fault.error_class, "fault",
                     valve.fault.text] for valve in families)
    wait_until(lambda: device_errors(plant), errors)
    wait_until(lambda: device_errors(second), errors)
    second.daemon.stop()
    assert {line[0] for line in wiretap.captured()} == {"C", "S", "L", "O"}
