"""A second gateway beside the first, and the logs of a bus."""

import contextlib
import json
import signal
import socket
import threading

from harness.basics import BIN, HOST, PATIENCE_S, ROOT, run, wait_until
from harness.plant import near
from harness.valves import BOOM, PUMP, SPOOL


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
        del sections["modbus"], sections["http"]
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


def test_a_second_gateway_sees_the_same_and_sends_nothing_and_its_log_replays(plant, families):
    plant.configure(families)
    plant.start_broker()
    plant.start_simulator()
    wiretap = Wiretap(plant)
    second = Listener(plant, "second", wiretap.link)
    wiretap.connect()
    log = plant.folder / "bus.log"
    trace = plant.background("trace", *second.control, "trace", "--changes", "--record", log)
    trace.start()
    wait_until(log.exists)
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
    assert "not the gateway's to reset" in second.valvectl("reset", name, status=1)
    for valve in families:
        trace.wait_for_log(valve.fault.text)
    trace.stop(signal.SIGINT)
    second.daemon.stop()
    assert {line[0] for line in wiretap.captured()} == {"C", "S", "L", "O"}

    third = Listener(plant, "third", "replay:bus.log")
    third.daemon.wait_for_log("played to its end")
    wait_until(lambda: device_errors(third), errors)
    wait_until(lambda: shown(third, "actual"), {valve.name: dict.fromkeys(valve.values)
                                                for valve in families})


def traced(plant, *words):
    return [json.loads(line) for line in plant.valvectl("--json", "trace", *words).splitlines()]


def test_a_fault_is_recorded_and_its_event_names_the_file(plant):
    # python-can is slow to import, and few tests need it.
    import can

    other = SPOOL.but(type="cia408", settings={"eds": ROOT / "tests" / "eds" / "valve-float.eds"})
    plant.start([PUMP, BOOM, other]).start()
    plant.wait_until_moved()

    def commands():
        lines = [line for line in traced(plant, "--seconds", "0.2") if line["kind"] == "command"]
        return {line["valve"]: line["values"] for line in lines if line["sent"]}

    # The pump's scale was read before this trace began, and the other valve's is in its EDS.
    wait_until(commands, {valve.name: near(valve.values) for valve in plant.valves})

    plant.valvesim("fault", BOOM.name, BOOM.fault.code)
    wait_until(lambda: len(plant.dashboard.heard("valve/boom/event")), 1)
    name = plant.dashboard.last("valve/boom/event")["recording"]
    assert f"see {name}" in plant.valvectl("errors", "boom")
    plant.daemon.stop()
    plant.start_daemon()
    assert plant.errors("boom")[-1]["recording"] == name

    texts = [line["text"] for line in traced(plant, "boom", name, "--changes")]
    assert texts.count("command: run, position -25 %") == 1
    assert texts.index("command: run, position -25 %") < texts.index(
        "error 0x3412: Supply voltage too low")

    path = plant.folder / "state" / name
    lines = traced(plant, path, "--config", plant.config)
    assert [int(line["frame"].split("#")[0], 16) for line in lines] == [
        message.arbitration_id for message in can.CanutilsLogReader(path)]


def test_a_log_is_traced_without_a_daemon_and_mistakes_are_named(plant):
    log = plant.folder / "screen.txt"
    log.write_text("  can0  0CFE3306   [8]  7D FF 01 FF FF FF FF FF\r\nnoise\r\n", "utf-16")
    copy = plant.folder / "copy.log"
    output = plant.valvectl("trace", log, "--record", copy)
    assert "command: run, position 50 %" in output
    assert "lines that are no frames: 1, from line 2" in output
    assert copy.read_text() == "(0000000000.000000) can0 0CFE3306#7DFF01FFFFFFFFFF\n"

    plant.configure([BOOM, PUMP.but(bus=1)], links=[plant.hub(), plant.hub()])
    config = ("--config", plant.config)
    for words, status, complaint in [
        ((log, "--record", copy), 1, "exists"),
        ((log, "--record", plant.folder / "none" / "a.log"), 1, "cannot be created"),
        ((plant.folder / "none.log",), 1, "No such file"),
        ((plant.folder,), 1, "not a plain file"),
        ((plant.config,), 1, "has no CAN frame"),
        ((log, *config), 2, "which bus"),
        (("bus7", log, *config), 1, "is no bus"),
        (("bus0", *config), 2, "is for a log"),
    ]:
        assert complaint in plant.valvectl("trace", *words, status=status)
