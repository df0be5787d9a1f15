"""The valvesim program, with python-can and plain sockets as the other stations."""

import json
import os
import pathlib
import select
import signal
import socket
import subprocess
import time

import can
import pytest

BUILD = pathlib.Path(__file__).resolve().parents[3] / "build" / "bin"
VALVESIM = str(pathlib.Path(os.environ.get("VALVEGATE_BIN", BUILD)) / "valvesim")
PATIENCE_S = 30

VALVES = [
    ("boom", "danfoss-pve-ci", 0, 0x10),
    ("pump", "rexroth-sydfec", 0, 2),
    ("press", "rexroth-iac-pq", 0, 3),
]


def free_ports(count):
    probes = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [probe.getsockname()[1] for probe in probes]
    for probe in probes:
        probe.close()
    return ports


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def read_exactly(fd, size):
    data = b""
    while len(data) < size:
        assert select.select([fd], [], [], PATIENCE_S)[0], f"got only {data!r}"
        more = os.read(fd, size - len(data))
        assert more, f"closed after {data!r}"
        data += more
    return data


def exchange(fd, request, answer):
    os.write(fd, request)
    assert read_exactly(fd, len(answer)) == answer


class Simulator:
    def __init__(self, folder):
        self.folder = folder
        self.config = folder / "plant.yaml"
        self.ports = free_ports(4)
        self.process = None
        self.configure()

    def configure(self, links=None, valves=VALVES, control="run/gate"):
        links = links or [f"slcan:tcp://127.0.0.1:{self.ports[0]}"]
        lines = [f"gateway: {{name: test, socket: {control}}}", "buses:"]
        for number, link in enumerate(links):
            lines.append(f"  - {{name: b{number}, protocol: canopen, link: '{link}',"
                         " bitrate: 1000000, cycle_ms: 50, guard_ms: 500}")
        lines.append("valves:")
        for slot, (name, kind, bus, node) in enumerate(valves, 1):
            lines.append(f"  - {{name: {name}, slot: {slot}, type: {kind}, bus: b{bus},"
                         f" address: {node}, control: none}}")
        self.config.write_text("\n".join(lines) + "\n")

    def start(self):
        with open(self.folder / "log", "wb") as log:
            self.process = subprocess.Popen([VALVESIM, "-c", self.config], stdin=subprocess.PIPE,
                                            stdout=subprocess.PIPE, stderr=log)
        assert self.process.stdout.readline() == b"ready\n", self.log()

    def stop(self, how=signal.SIGTERM):
        process, self.process = self.process, None
        with process:
            process.send_signal(how)
            return process.wait(PATIENCE_S)

    def log(self):
        return (self.folder / "log").read_text()

    def run(self, *words):
        return subprocess.run([VALVESIM, "-c", self.config, *words], stdin=subprocess.DEVNULL,
                              capture_output=True, text=True, timeout=PATIENCE_S)

    def command(self, *words):
        result = self.run(*words)
        assert (result.returncode, result.stderr) == (0, "")
        return result.stdout

    def status(self, valve):
        return json.loads(self.command("status", valve, "--json"))["valves"][0]

    def connect(self, bus=0):
        """A client that the hub has taken in."""
        joined = self.log().count("a client joined")
        client = socket.create_connection(("127.0.0.1", self.ports[bus]))
        wait_for(lambda: self.log().count("a client joined") > joined)
        return client


@pytest.fixture
def idle(tmp_path_factory):
    simulator = Simulator(tmp_path_factory.mktemp("sim"))
    yield simulator
    if simulator.process:
        assert simulator.stop() == 0, simulator.log()


@pytest.fixture
def sim(idle):
    idle.start()
    return idle


def test_python_can_runs_use_case_1(sim):
    def send(can_id, data):
        bus.send(can.Message(arbitration_id=can_id, data=bytes.fromhex(data), is_extended_id=False))

    def receive():
        message = bus.recv(PATIENCE_S)
        return message.arbitration_id, message.data.hex()

    with can.Bus(interface="slcan", channel=f"socket://127.0.0.1:{sim.ports[0]}",
                 bitrate=1000000, sleep_after_open=0) as bus:
        send(0x000, "8110")
        assert receive() == (0x710, "00")
        assert receive() == (0x090, "0000000000000000")
        # Hand operation has no set-point timeout, so this test may take as long as it likes.
        sim.command("preset", "boom", "0x6042:00", "2")
        send(0x000, "0100")
        for answer in ("09000000", "0b000000", "0f000000"):
            send(0x210, "0f000000")
            assert receive() == (0x190, answer)

        sim.command("lever", "boom", "-25")
        wait_for(lambda: sim.status("boom")["actual"] == {"position": -25.0})
        sim.command("fault", "boom", "0x3412")
        assert receive() == (0x090, "1234050100000000")
    assert "boom: operational, not enabled, source none, faulted, errors 0x3412\n" in sim.log()


def test_a_twin_answers_too_and_an_index_can_abort(sim):
    with can.Bus(interface="slcan", channel=f"socket://127.0.0.1:{sim.ports[0]}",
                 bitrate=1000000, sleep_after_open=0) as bus:
        sim.command("sdo", "boom", "0x1000", "abort")
        sim.command("twin", "boom", "on")
        wait_for(lambda: "boom's twin: pre-operational" in sim.log())
        bus.send(can.Message(arbitration_id=0x610, data=bytes.fromhex("4000100000000000"),
                             is_extended_id=False))
        replies = []
        while len(replies) < 2:
            message = bus.recv(PATIENCE_S)
            if message.arbitration_id == 0x590:
                replies.append(message.data.hex())
    assert replies[0] == "8000100000000606"
    assert replies[1].startswith("43001000")


def test_plays_j1939_beside_canopen(idle):
    def send(can_id, data):
        bus.send(can.Message(arbitration_id=can_id, data=bytes.fromhex(data)))

    def expect(can_id, data):
        def arrives():
            message = bus.recv(PATIENCE_S)
            return (message.arbitration_id, message.data.hex()) == (can_id, data)

        wait_for(arrives)

    idle.config.write_text(f"""
gateway: {{name: test, socket: run/gate}}
buses:
  - {{name: a, protocol: canopen, link: 'slcan:tcp://127.0.0.1:{idle.ports[0]}', bitrate: 250000}}
  - {{name: b, protocol: j1939, link: 'slcan:tcp://127.0.0.1:{idle.ports[1]}', bitrate: 250000}}
valves:
  - {{name: boom, slot: 1, type: danfoss-pve-ci, bus: a, address: 0x10, control: none}}
  - {{name: jib, slot: 2, type: danfoss-pve-ci, bus: b, address: 0x83, control: none}}
  - {{name: hitch, slot: 3, type: isobus-valve, bus: b, address: 0x22, valve_number: 5,
     control: none}}
""")
    idle.start()
    with can.Bus(interface="slcan", channel=f"socket://127.0.0.1:{idle.ports[1]}",
                 sleep_after_open=0) as bus:
        send(0x18EAFFFE, "00ee00")
        expect(0x18EEFF83, "0400200708ff0220")
        expect(0x0CFE1522, "7d7d00ffffffffff")
        idle.command("option", "jib", "other-temperature-code", "on")
        idle.command("fault", "jib", "0x908FF1")
        expect(0x18FECA83, "04ff85f1e001ffff")
        send(0x0CFE3506, "7dff01ffffffffff")
        expect(0x18FECA22, "10ff7f020901ffff")
    hitch = idle.status("hitch")
    assert (hitch["starts"], hitch["errors"], hitch["violations"]) == (1, ["0x09027F"], [])
    assert "jib: operational, not enabled, source none, faulted, errors 0xE0F185\n" in idle.log()
    assert "0x040273  fault    supply too low\n" in idle.command("errors", "jib")
    assert "has no error 0x003412" in idle.run("fault", "jib", "0x3412").stderr
    assert "no number at" in idle.run("read", "jib", "0x1000:00").stderr
    assert idle.status("boom")["nmt"] == "pre-operational"


def test_the_hub_relays_and_acknowledges_nothing(sim):
    with sim.connect() as first, sim.connect() as second:
        first.sendall(b"C\rS8\rO\rnonsense\rt1239\r" + b"x" * 5000 + b"\rT0CFE33061AB\rr7")
        exchange(first.fileno(), b"021\r", b"t70217F\r")
        expected = b"T0CFE33061AB\rr7021\rt70217F\r"
        assert read_exactly(second.fileno(), len(expected)) == expected


def test_a_client_that_does_not_read_is_dropped(sim):
    with sim.connect(), sim.connect() as talker:
        def flood():
            talker.sendall(b"t12380011223344556677\r" * 20000)
            return "dropped a client" in sim.log()

        wait_for(flood)
        exchange(talker.fileno(), b"r7021\r", b"t70217F\r")


def test_status_is_the_ground_truth(sim):
    sim.command("preset", "pump", "0x5208:02", "250")
    assert sim.command("read", "pump", "5208:2") == "250\n"
    with sim.connect() as client:
        exchange(client.fileno(), b"t00020102\rt20250001C0FF3F\rt0800\r", b"t18250000000000\r")
    wait_for(lambda: sim.status("pump")["actual"]["pressure"] == 250)
    assert sim.status("pump") == {
        "name": "pump", "type": "rexroth-sydfec", "bus": "b0", "address": 2,
        "nmt": "operational", "silent": False, "enabled": True, "starts": 1, "source": "bus",
        "floating": False, "faulted": False, "guarded": False,
        "control_word": 0, "status_word": 8,
        "set_points": {"swivel": -100, "pressure": 250},
        "actual": {"swivel": -100, "pressure": 250},
        "errors": [], "eeprom_writes": 0, "eeprom_writes_by_object": {},
        "bitrate": 1000000, "spare": 0,
        "violations": [{"rule": "unguarded", "count": 1,
                        "text": "enabled over the bus before its life guarding was armed"}],
    }
    assert "  pressure 250.0 bar, set-point 250.0\n" in sim.command("status")
    assert "warning: pump: violation: enabled over the bus" in sim.log()


def test_inputs_power_and_silence(sim):
    sim.command("analog", "press", "10", "50")
    assert sim.status("press")["set_points"] == {"position": 10, "pressure": 50}
    sim.command("enable", "press", "off")
    assert sim.status("press")["source"] == "none"
    assert "0x8381  warning  overpressure warning\n" in sim.command("errors", "press")
    sim.command("option", "press", "clears-itself", "on")
    sim.command("fault", "press", "8382")
    assert sim.status("press")["errors"] == ["0x8382"]
    sim.command("clear", "press")
    assert sim.status("press")["errors"] == []

    with sim.connect() as client:
        sim.command("silence", "press", "on")
        exchange(client.fileno(), b"r7031\rr7021\r", b"t70217F\r")
        sim.command("power", "pump", "off")
        sim.command("power", "press", "off")
        sim.command("silence", "press", "off")
        sim.command("power", "press", "on")
        assert read_exactly(client.fileno(), 8) == b"t703100\r"
        sim.command("power", "pump", "cycle", "0")
        assert read_exactly(client.fileno(), 6) == b"t0820\r"


def test_bad_commands_name_the_cause_and_change_nothing(sim):
    before = sim.command("--json", "status")
    for words, status, cause in [
        ("explode boom", 2, "'explode' is no command"),
        ("fault boom", 2, "usage: fault VALVE CODE"),
        ("fault bo\x1bm 0x3412", 2, "no valve 'bo?m'"),
        ("fault boom 0x3422", 2, "has no error 0x3422"),
        ("fault boom 0x13412", 2, "no error code"),
        ("clear boom 0x3412", 1, "was not injected"),
        ("silence boom maybe", 2, "neither on nor off"),
        ("power boom cycle -1", 2, "from 0 to 60000"),
        ("enable boom off", 2, "no enable input"),
        ("lever boom nan", 2, "from -100 to 100"),
        ("preset pump 0x5208 1", 2, "such as 0x5208:02"),
        ("preset pump 0x5208:09 1", 2, "no number at"),
        ("preset pump 0x5208:02 65536", 2, "fits 0x5208:02"),
        ("sdo pump 0x5208:02 abort", 2, "such as 0x100C"),
        ("sdo pump 0x5208 never", 2, "not answer, abort or ignore"),
        ("twin pump maybe", 2, "neither on nor off"),
        ("option pump short-emcy on", 2, "no such option"),
        ("status " + "x" * 600, 2, "bytes at most"),
    ]:
        result = sim.run(*words.split())
        assert (result.returncode, result.stdout) == (status, ""), words
        assert cause in result.stderr
    assert sim.command("--json", "status") == before


def test_commands_on_standard_input_whose_end_is_no_exit(sim):
    sim.process.stdin.write(b"x" * 2000 + b'\n\nfault nobody 1\nread "pump" 0x5208:02\r\n'
                            b"fault pump 0xFF02")
    sim.process.stdin.close()
    assert sim.process.stdout.readline() == b"315\n"
    wait_for(lambda: sim.status("pump")["errors"] == ["0xFF02"])
    assert "511 bytes at most" in sim.log()
    assert "error: there is no valve 'nobody'" in sim.log()


def test_plays_an_adapter_and_cleans_up(idle):
    path = idle.folder / "tty"
    idle.configure(["slcan:./tty"])
    idle.start()
    fd = os.open(path, os.O_RDWR | os.O_NOCTTY)
    exchange(fd, b"r7021\rC\rS8\rO\r", b"\a\a\r\r")
    exchange(fd, b"r7021\rS5\rt70\rC\r", b"z\rt70217F\r\a\a\r")
    os.close(fd)
    assert idle.stop(signal.SIGINT) == 0
    assert not os.path.lexists(path)
    assert os.listdir(idle.folder / "run") == []


def test_replaces_only_what_a_killed_simulator_left(idle):
    path = idle.folder / "tty"
    idle.configure(["slcan:./tty"])
    path.write_text("precious")
    result = idle.run()
    assert result.returncode == 1 and "File exists" in result.stderr
    assert path.read_text() == "precious"

    path.unlink()
    idle.start()
    assert idle.run().returncode == 1
    assert path.is_char_device()
    idle.stop(signal.SIGKILL)
    # Any other program could be given the old terminal's number in the meantime.
    path.unlink()
    path.symlink_to("/dev/pts/999999")
    idle.start()
    assert path.is_char_device()
    assert idle.status("boom")["nmt"] == "pre-operational"


def test_runs_without_its_socket(idle):
    (idle.folder / "file").write_text("")
    idle.configure(control="file/gate")
    idle.start()
    assert "warning: commands work on standard input only" in idle.log()
    result = idle.run("status")
    assert result.returncode == 1 and "is valvesim running" in result.stderr


def test_exit_statuses(sim):
    result = sim.run()
    assert result.returncode == 1 and "Address already in use" in result.stderr
    assert "power VALVE off|on|cycle" in sim.command("--help")
    assert sim.command("--version").startswith("valvesim ")
    assert sim.run("--nonsense").returncode == 2
    sim.configure(["socketcan:absent9"])
    result = sim.run()
    assert result.returncode == 1 and "cannot use absent9" in result.stderr
    sim.config.write_text("nonsense: 1\n")
    assert sim.run().returncode == 2


def test_plays_500_devices_on_4_buses(idle):
    nodes = range(1, 126)
    idle.configure([f"slcan:tcp://127.0.0.1:{port}" for port in idle.ports],
                   [(f"v{bus}-{node}", "rexroth-ifb", bus, node)
                    for bus in range(4) for node in nodes])
    idle.start()
    tpdos = b"".join(b"t%03X61F0000000000\r" % (0x180 + node) for node in nodes)
    for bus in range(4):
        with idle.connect(bus) as client:
            exchange(client.fileno(), b"t00020100\rt0800\r", tpdos)
    valves = json.loads(idle.command("status", "--json"))["valves"]
    assert [valve["nmt"] for valve in valves] == ["operational"] * 500


def test_a_spare_is_new_and_counts_its_own_writes(sim):
    with sim.connect() as client:
        exchange(client.fileno(), b"t603822316301F4010000\r", b"t58386031630100000000\r")
    assert sim.status("press")["eeprom_writes_by_object"] == {"0x6331:01": 1}
    sim.command("fault", "press", "0x5231")
    sim.command("replace", "press", "0")
    status = sim.status("press")
    assert (status["spare"], status["address"], status["errors"]) == (1, 3, [])
    assert (status["eeprom_writes"], status["eeprom_writes_by_object"]) == (0, {})
    assert sim.command("read", "press", "0x6331:01") == "0\n"
    assert sim.command("read", "press", "0x1018:04") == "104099\n"


def test_a_device_is_heard_at_its_own_rate_and_address(sim):
    sim.command("address", "press", "1")
    sim.command("bitrate", "press", "20000")
    sim.command("address", "boom", "none")
    assert sim.status("boom")["address"] is None
    with sim.connect() as first, sim.connect() as second:
        exchange(first.fileno(), b"r7011\rr7021\r", b"t70217F\r")
        exchange(first.fileno(), b"S1\rr7021\rr7011\r", b"t70117F\r")
        second.sendall(b"S8\rr7011\r")
        exchange(first.fileno(), b"", b"r7011\rt7011FF\r")
    for words in (("address", "pump", "17"), ("address", "pump", "x"), ("bitrate", "boom", "9")):
        assert sim.run(*words).returncode == 2
