"""Bad input gets a clear refusal, and the valves run on as they were."""

import codecs
import socket

import pytest

from harness.basics import BIN, HOST, PATIENCE_S, run, wait_until
from harness.valves import BOOM, FAMILIES

FRAMES_IGNORED = 106


def assert_undisturbed(plant, owner):
    plant.let_cycles_pass()
    owner.wait_for(state="running", trip=None)
    plant.wait_until_moved()
    assert plant.devices("starts") == plant.each(1)
    assert plant.errors() == []


def start_and_leave_running(plant, way):
    """Nothing is sent afterwards, so nothing repairs what bad input might do."""
    owner = plant.start(FAMILIES, way)
    owner.start()
    owner.fall_silent()
    return owner


def test_bad_json(plant):
    owner = start_and_leave_running(plant, "mqtt")
    for payload, complaint in [
        ("run", "not valid JSON"),
        (b"\xff\xfe{\x00}\x00", "not valid JSON"),
        ("[" * 4000, "not valid JSON"),
        ('{"mode": "run", "position": 5', "not valid JSON"),
        ('{"mode": "run", "position": NaN}', "not valid JSON"),
        ('{"mode": "run", "position": 5, "position": 6}', "duplicate object key"),
        ('{"mode": "run", "position": 5}' + " " * 1000000, "4096 is the most"),
        ('{"mode": "run", "position": "5"}', "mode run needs position, as a number in %"),
        ('{"mode": "run", "position": 100.01}', "position 100.01 is outside -100 to 100"),
        ('{"mode": "run", "position": 5, "a\\nb": 1}', 'key "a?b" is unknown'),
        ('{"mode": "float"}', "mode float is not listed in this valve's modes"),
    ]:
        result = plant.dashboard.ask("boom", payload)
        assert result["ok"] is False and complaint in result["error"], result
    assert plant.dashboard.ask("bom", {"mode": "off"})["error"] == 'there is no valve "bom"'
    wait_until(lambda: owner.view(BOOM)["refusal"], "mode-not-allowed")
    assert_undisturbed(plant, owner)


def connect(plant):
    client = socket.create_connection((HOST, plant.modbus_port), PATIENCE_S)
    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return plant.cleanup.enter_context(client)


def assert_receives(client, expected):
    data = b""
    while len(data) < len(bytes.fromhex(expected)) and (more := client.recv(1)):
        data += more
    assert data == bytes.fromhex(expected)


def test_malformed_modbus_requests(plant):
    plc = start_and_leave_running(plant, "modbus")
    client = connect(plant)
    # A write to boom that is two bytes short must not take its value from the next request.
    client.sendall(bytes.fromhex("0001 0000 0009 01 10 03FC 0002 04 0001"
                                 "1388 0000 0006 01 03 0000 0001"))
    assert_receives(client, "0001 0000 0003 01 90 03" "1388 0000 0005 01 03 02 0001")
    for request, reply in [
        ("0002 0000 0006 01 05 03FC FF00", "0002 0000 0003 01 85 01"),
        ("0003 0000 0006 01 03 0000 007E", "0003 0000 0003 01 83 03"),
        ("0004 0000 0006 01 06 0BB8 0001", "0004 0000 0003 01 86 02"),
        ("0005 0000 0006 01 06 03FD 2711", "0005 0000 0003 01 86 03"),
        ("0006 0000 0006 01 06 03FC 0009", "0006 0000 0003 01 86 03"),
    ]:
        client.sendall(bytes.fromhex(request))
        assert_receives(client, reply)

    browser = connect(plant)
    browser.sendall(b"GET / HTTP/1.0\r\n\r\n")
    assert browser.recv(1) == b""
    assert_undisturbed(plant, plc)


def test_a_split_modbus_request(plant):
    plc = start_and_leave_running(plant, "modbus")
    request = bytes.fromhex("0007 0000 000B 01 10 03FC 0002 04 0001 1388")
    quitter = connect(plant)
    quitter.sendall(request[:-1])
    quitter.close()
    assert_undisturbed(plant, plc)

    client = connect(plant)
    for byte in request:
        assert plant.registers.read(1020, 2) == [1, 63036]
        client.sendall(bytes([byte]))
    assert_receives(client, "0007 0000 0006 01 10 03FC 0002")
    wait_until(lambda: plant.devices("actual")["boom"], {"position": 50.0})


def test_short_and_stray_can_frames(plant):
    plc = start_and_leave_running(plant, "modbus")
    tap = plant.tap()
    strangers = ["1FF#0102030405060708", "0FF#0010010000000000", "77F#00", "5FF#4300100000000000",
                 "00000192#0000FF7FFF7F", "18FECA00#04FF730204010000", "7E5#"]
    unasked_sdo_reply = ["592#4300100098010000"]
    short_feedback = ["192#0F", "195#0000", "196#"]
    for frame in strangers + unasked_sdo_reply + short_feedback:
        tap.send(frame)
    wait_until(lambda: plant.registers.read(FRAMES_IGNORED, 2)[1] >= len(short_feedback))
    assert_undisturbed(plant, plc)


def test_a_wrong_configuration_starts_nothing(plant):
    plant.config.write_text("gateway: {state_dir: state, socket: control.sock}\n"
                            "buses:\n"
                            f"  - {{name: main, link: '{plant.hub()}', bitrate: 250k}}\n"
                            "valves:\n"
                            "  - {name: a/#, slot: 1, type: rexroth-ifb, address: 1,\n"
                            "     contrl: none}\n")
    for options in (["--check"], []):
        output = run(BIN / "valvegated", "-c", plant.config, *options, status=2)
        assert f"{plant.config}:3: bitrate" in output
        assert f"{plant.config}:5: name" in output
        assert f'{plant.config}:6: unknown key "contrl"' in output
    assert not (plant.folder / "state").exists()


@pytest.mark.parametrize("mark, encoding", [(codecs.BOM_UTF8, "utf-8"),
                                            (codecs.BOM_UTF16_LE, "utf-16-le")])
def test_a_configuration_from_windows_with_an_awkward_name(plant, mark, encoding):
    name = "Kühler %s \"1\"'; --"
    valve = BOOM.but(name=name)
    plant.configure([valve], "MQTT", address="0x16")
    plant.config.write_bytes(mark + plant.config.read_text().replace("\n", "\r\n").encode(encoding))
    plant.start_broker()
    plant.start_simulator()
    plant.start_daemon()
    plant.new_owner("mqtt", [valve]).start()

    plant.raise_faults()
    wait_until(lambda: [event["valve"] for event in plant.dashboard.heard(f"valve/{name}/event")],
               [name])
    assert [event["valve"] for event in plant.errors(name)] == [name]
    assert f"{name} (node 22 on bus0): online" in plant.daemon.log()
