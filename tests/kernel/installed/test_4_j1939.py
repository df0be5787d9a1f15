"""Against Linux's own J1939 stack. Its timeouts are fixed, so each exchange is tried again."""

import contextlib
import socket

import pytest

from harness.basics import wait_until
from harness.valves import HITCH
from machine import shell

INTERFACE = "iso0"
GATEWAY = 6
EVERYONE = 0xFF
VALVE = HITCH.address
PGN_REQUEST = 0xEA00
PGN_FLOW = 0xFE10 + VALVE - 0x80
PGN_DM1 = 0xFECA
PGN_DM2 = 0xFECB
PGN_SOFTWARE = 0xFEDA
PGN_COMPONENT = 0xFEEB
RTS, END_OF_MESSAGE, BAM = "10", "13", "20"
LAMPS = bytes.fromhex("04ff")
ANSWER_PATIENCE_S = 3


@pytest.fixture
def capture(plant):
    """On an interface of its own, since the kernel remembers who has claimed what."""
    shell(f"ip link add {INTERFACE} up type vcan")
    plant.cleanup.callback(shell, f"ip link del {INTERFACE}")
    plant.bus_settings = {"cycle_ms": 200, "guard_ms": 10000, "life_factor": 30,
                          "identity_number": 4711}
    plant.configure([HITCH], links=[f"socketcan:{INTERFACE}"])
    return plant.capture()


def claims(capture, address):
    return capture.heard(INTERFACE, 0x18EEFF00 | address)


def commands(capture):
    return capture.heard(INTERFACE, 0x0CFE3000 | (VALVE - 0x80) << 8 | GATEWAY)


def transport_controls(capture, source, destination):
    """The kind of each, whatever its priority."""
    identifier = 0xEC0000 | destination << 8 | source
    return {data[:2] for priority in (6, 7)
            for data in capture.heard(INTERFACE, priority << 26 | identifier)}


@contextlib.contextmanager
def claimer(plant, name, addresses):
    program = plant.background(f"j1939acd-{name}", "j1939acd", "-r", addresses, "-a", GATEWAY,
                               "-c", plant.folder / f"{name}.cache", name, INTERFACE)
    program.start()
    try:
        yield bytes.fromhex(name)[::-1].hex()
    finally:
        program.kill()


def test_it_keeps_its_address_from_a_higher_name_and_yields_to_a_lower(plant, capture):
    # j1939acd contests no address that it knows it would lose, so it has to be there first.
    with claimer(plant, "a000000000000001", "6-7") as higher_name:
        wait_until(lambda: higher_name in claims(capture, GATEWAY))
        plant.start_daemon()
        wait_until(lambda: higher_name in claims(capture, 7))
        wait_until(lambda: len(commands(capture)) > 0)
        assert plant.status()["buses"][0]["state"] == "ok"
    [own_name] = set(claims(capture, GATEWAY)) - {higher_name}
    assert own_name.startswith("671200")

    with claimer(plant, "0000000000000001", "6"):
        wait_until(lambda: own_name in claims(capture, 0xFE))
        capture.forget()
        plant.daemon.wait_for_log("lost address 6 to the station with NAME 0x0000000000000001")
        wait_until(lambda: plant.status()["buses"][0]["state"], "degraded")
        plant.let_cycles_pass()
        assert commands(capture) == []


@contextlib.contextmanager
def station():
    with socket.socket(socket.AF_CAN, socket.SOCK_DGRAM, socket.CAN_J1939) as valve:
        valve.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        valve.bind((INTERFACE, socket.J1939_NO_NAME, socket.J1939_NO_PGN, VALVE))
        valve.settimeout(ANSWER_PATIENCE_S)
        yield valve


def send(valve, pgn, destination, data):
    valve.sendto(data, (INTERFACE, socket.J1939_NO_NAME, pgn, destination))


def ask(pgn, destination):
    with station() as valve, contextlib.suppress(OSError):
        send(valve, PGN_REQUEST, destination, pgn.to_bytes(3, "little"))
        # The gateway's commands keep coming, so the socket's own timeout would not.
        for _ in range(5 * ANSWER_PATIENCE_S):
            data, (_, _, heard_pgn, source) = valve.recvfrom(2000)
            if (heard_pgn, source) == (pgn, GATEWAY):
                return data
    return None


def test_long_messages_pass_both_ways(plant, capture):
    plant.start_daemon()
    wait_until(lambda: len(commands(capture)) > 0)
    version = plant.status()["gateway"]["version"]
    wait_until(lambda: ask(PGN_COMPONENT, GATEWAY), b"*valvegate*4711*test*")
    assert RTS in transport_controls(capture, GATEWAY, VALVE)
    wait_until(lambda: ask(PGN_SOFTWARE, EVERYONE), f"\1valvegate {version}*".encode())
    assert transport_controls(capture, GATEWAY, EVERYONE) == {BAM}

    with station() as valve:
        def tell(pgn, destination, data):
            with contextlib.suppress(OSError):
                send(valve, pgn, destination, data)
            return {event["code"] for event in plant.errors() if event["source"] == "device"}

        def report_flow():
            tell(PGN_FLOW, EVERYONE, bytes.fromhex("7d7d00ffffffffff"))
            return plant.status()["valves"][0]["state"]

        wait_until(report_flow, "off")

        # The longest message that there is. Only its first and last entries are codes.
        log = LAMPS + bytes.fromhex("73020401") + bytes(4 * 443) + bytes.fromhex("00f0e702ffffff")
        assert len(log) == 1785
        wait_until(lambda: tell(PGN_DM2, GATEWAY, log), {"0x040273", "0xE7F000"})
        assert RTS in transport_controls(capture, VALVE, GATEWAY)
        assert END_OF_MESSAGE in transport_controls(capture, GATEWAY, VALVE)

    with station() as valve:
        active = LAMPS + bytes.fromhex("73020301 6e000001 64000101")
        wait_until(lambda: tell(PGN_DM1, EVERYONE, active),
                   {"0x040273", "0xE7F000", "0x030273", "0x00006E", "0x010064"})
        assert BAM in transport_controls(capture, VALVE, EVERYONE)
