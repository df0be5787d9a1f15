"""Parameters through the Modbus mailbox and through MQTT requests."""

import collections
import contextlib
import math
import struct

from pymodbus.client import ModbusTcpClient

from harness.basics import HOST, PATIENCE_S, wait_until
from harness.owners import detail_block
from harness.valves import BOOM, PRESS, PUMP

READ, WRITE, WRITE_RAW = 1, 2, 3
DONE, UNCHANGED, OFFLINE, UNKNOWN, NO_ACCESS, BAD_VALUE = 0, 1, 3, 4, 5, 6
RESERVED, NEEDS_OFF, OVER_BUDGET = 7, 8, 9
WRITES_OFF, MALFORMED, LEFT_OVER = 100, 101, 102
BUDGET = 10
WRITES_ON = {"modbus": {"write_parameters": True}, "mqtt": {"write_parameters": True}}

Reply = collections.namedtuple("Reply", "number outcome value raw abort_code")


class Mailbox:
    """As a PLC uses it: every scan writes the whole request and reads the reply."""

    def __init__(self, plant, valve):
        self.registers = plant.registers
        self.address = detail_block(valve) + 84
        self.number = 0
        self.words = [0] * 8

    def scan(self):
        self.registers.write(self.address, self.words)
        words = self.registers.read(self.address + 8, 8)
        return Reply(*struct.unpack(">HHfiI", struct.pack(">8H", *words)))

    def ask(self, operation, index, sub=0, value=0.0, raw=0):
        self.number += 1
        self.words = struct.unpack(
            ">8H", struct.pack(">HHHfiH", operation, index, sub, value, raw, self.number))
        wait_until(lambda: self.scan().number, self.number)
        return self.scan()


def request(plant, valve, *payloads):
    """Sends them all at once, and returns the replies."""
    topic = f"valve/{valve.name}/parameter"
    before = len(plant.dashboard.heard(f"{topic}/reply"))
    for payload in payloads:
        plant.dashboard.publish(f"{topic}/request", payload)
    wait_until(lambda: len(plant.dashboard.heard(f"{topic}/reply")), before + len(payloads))
    return plant.dashboard.heard(f"{topic}/reply")[before:]


def outcomes(replies):
    return [reply["outcome"] for reply in replies]


def held(plant, valve, address):
    return int(plant.valvesim("read", valve.name, address))


def writes(plant, valve):
    return plant.devices("eeprom_writes")[valve.name]


def test_the_mailbox_reads_and_writes_once_for_each_number(plant):
    plant.start(**WRITES_ON)
    owner = plant.new_owner("modbus", [PRESS, BOOM])
    owner.start()
    press, pump, boom = (Mailbox(plant, valve) for valve in (PRESS, PUMP, BOOM))
    for mailbox in press, pump, boom:
        assert mailbox.scan() == (0, 0, 0, 0, 0)
    before = writes(plant, PRESS)

    assert press.ask(WRITE, 401, value=250) == (1, DONE, 250, 250, 0)
    assert held(plant, PRESS, "0x6331:01") == 250
    plant.valvesim("preset", "press", "0x6331:01", "70")
    assert {press.scan() for _ in range(20)} == {(1, DONE, 250, 250, 0)}
    assert press.ask(READ, 0x6331, 1) == (2, DONE, 70, 70, 0)
    assert press.ask(WRITE_RAW, 401, raw=70).outcome == UNCHANGED
    assert writes(plant, PRESS) == before + 1

    # Another address has a mailbox of its own.
    other = ModbusTcpClient(HOST, plant.modbus_port, timeout=PATIENCE_S,
                            source_address=("127.0.0.2", 0))
    with contextlib.closing(other):
        assert other.read_holding_registers(press.address, 16).registers == [0] * 16
        other.write_registers(press.address, [READ, 0, 0, 0, 0, 0, 0, 77] + [9] * 8)
        assert other.read_holding_registers(press.address + 8, 2).registers == [77, UNKNOWN]
    assert press.scan()[:2] == (3, UNCHANGED)

    assert press.ask(WRITE, 503, 3 << 8, value=-25)[1:4] == (DONE, -25, -4096)
    assert press.ask(READ, 0x4301, 1 << 8).raw == 0
    assert press.ask(WRITE_RAW, 0x4301, 3 << 8, raw=-4096).outcome == UNCHANGED
    assert pump.ask(WRITE, 0x5101, 0, value=-100)[1:4] == (DONE, -100, -16383)
    assert pump.ask(WRITE_RAW, 0x5101, 0, raw=-16383).outcome == UNCHANGED
    nominal = held(plant, PUMP, "0x5208:02")
    wait_until(lambda: pump.ask(WRITE, 0x5102, value=nominal / 3)[1:4], (DONE, nominal / 3, 5461))
    assert held(plant, PUMP, "0x5102:00") == 5461
    plant.new_owner("modbus", [PUMP]).start()

    before = plant.devices("eeprom_writes")
    for mailbox, words, outcome in [
            (press, (WRITE, 401, 0, 65536), BAD_VALUE), (press, (WRITE, 401, 0, 0.5), BAD_VALUE),
            (press, (WRITE, 401, 0, math.nan), BAD_VALUE),
            (press, (WRITE_RAW, 401, 0, 0, 65536 + 5), BAD_VALUE),
            (press, (WRITE, 504, 1 << 8, 2**24 + 1), BAD_VALUE),
            (press, (WRITE_RAW, 0x6040, 0, 0, 7), RESERVED),
            (press, (WRITE_RAW, 429, 0, 0, 2), RESERVED), (press, (WRITE, 0x1000), NO_ACCESS),
            (press, (READ, 0x6331, 9), UNKNOWN), (press, (4, 401), MALFORMED),
            (pump, (WRITE, 0x5208, 2, 200), NEEDS_OFF), (boom, (READ, 0x6053), NO_ACCESS)]:
        reply = mailbox.ask(*words)
        assert reply.outcome == outcome and math.isnan(reply.value), words
    assert plant.devices("eeprom_writes") == before
    assert plant.devices("starts") == plant.each(1)
    owner.wait_for(state="running")


def test_a_plc_that_writes_in_a_loop_is_refused_after_the_budget(plant):
    plant.start([PRESS], **WRITES_ON)
    mailbox = Mailbox(plant, PRESS)
    mailbox.scan()
    before = writes(plant, PRESS)
    replies = [mailbox.ask(WRITE, 401, value=100 + turn) for turn in range(BUDGET + 3)]
    assert [reply.outcome for reply in replies] == [DONE] * BUDGET + [OVER_BUDGET] * 3
    [reply] = request(plant, PRESS, {"parameter": "M401", "value": 5})
    assert reply["outcome"] == "over-budget" and "budget of 10 writes" in reply["error"]
    assert writes(plant, PRESS) == before + BUDGET
    wait_until(lambda: [error["class"] for error in plant.errors()], ["write-budget"])

    # What the PLC and the broker still hold after a restart is not carried out.
    plant.daemon.stop()
    plant.dashboard.publish("valve/press/parameter/request",
                            {"id": 1, "parameter": "M401", "value": 6}, retain=True)
    plant.start_daemon()
    plant.daemon.wait_for_log("on bus0): online", 2)
    assert mailbox.scan()[:2] == (mailbox.number, LEFT_OVER)
    wait_until(lambda: plant.dashboard.last("valve/press/parameter/reply")["outcome"], "left-over")
    assert mailbox.ask(READ, 401).raw == 100 + BUDGET - 1

    # A request has to end before the next.
    plant.simulator.freeze()
    plant.registers.write(mailbox.address + 7, [500])
    assert plant.registers.try_write(mailbox.address + 7, [501]) == 6
    assert plant.registers.read(mailbox.address + 7, 2) == [500, 0]
    wait_until(lambda: plant.registers.read(mailbox.address + 8), [500])
    wait_until(lambda: mailbox.ask(READ, 401).outcome, OFFLINE)
    plant.daemon.stop()
    plant.simulator.stop()


def test_nothing_is_written_unless_configured(plant):
    plant.start([PRESS], modbus={"word_order": "low-first"})
    plant.valvesim("preset", "press", "0x6331:01", "300")
    before = writes(plant, PRESS)
    mailbox = Mailbox(plant, PRESS)
    assert mailbox.ask(READ, 401).outcome == DONE
    assert plant.registers.read(mailbox.address + 10, 4) == [0, 0x4396, 300, 0]
    assert mailbox.ask(WRITE_RAW, 401).outcome == WRITES_OFF
    assert mailbox.ask(READ, 503, 3 << 8).outcome == WRITES_OFF
    replies = request(plant, PRESS, {"parameter": "M401"}, {"parameter": "M401", "value": 1},
                      {"parameter": "profile-2-position"})
    assert outcomes(replies) == ["done", "writes-off", "writes-off"]
    assert "write_parameters: true in the mqtt section" in replies[1]["error"]
    assert writes(plant, PRESS) == before

    unused = mailbox.address + 100
    assert plant.registers.try_write(unused, [0] * 16) == 0
    assert plant.registers.try_write(unused, [READ]) == 2
    assert plant.registers.try_write(mailbox.address - 1, [0, 0]) == 2
    assert plant.registers.try_write(mailbox.address, [0] * 17) == 2


def test_mqtt_requests_are_answered_in_order(plant):
    plant.start(**WRITES_ON)
    ramp = {"ok": True, "parameter": "position-ramp-acceleration", "value": 250, "unit": "ms",
            "raw": 250}
    assert request(plant, PRESS, {"id": "a", "parameter": "M401", "value": 250},
                   {"id": 1797586200.1234567, "parameter": "0x6331:01"},
                   '\ufeff{"parameter": "Position_Ramp_Acceleration", "raw": "0xFA"}\r\n') == [
        {"id": "a", "outcome": "done", **ramp},
        {"id": 1797586200.1234567, "outcome": "done", **ramp},
        {"id": None, "outcome": "unchanged", **ramp}]
    assert held(plant, PRESS, "0x6331:01") == 250

    replies = request(plant, PRESS, {"parameter": "M400", "value": "two-times"})
    replies += request(plant, PUMP, {"parameter": "changeover-swivel", "value": "12.3 %"},
                       {"parameter": "changeover-swivel", "raw": -4096})
    assert [(reply["value"], reply["raw"]) for reply in replies] == [
        ("two-times", 2), (12.3, 2015), (-25, -4096)]
    assert any(b'"value":12.3,' in payload for _, payload, _ in plant.dashboard.messages)
    replies = request(plant, BOOM, {"parameter": "description", "value": "a\nb"},
                      {"parameter": "description", "value": 'a"<b>'}, {"parameter": "description"})
    assert [reply.get("value") for reply in replies] == [None, 'a"<b>', 'a"<b>']

    # A pressure is never converted with the scale that the write before it has replaced.
    pressure = {"parameter": "changeover-pressure", "value": 50}
    first, second = request(plant, PUMP, {"parameter": "nominal-pressure", "value": 150}, pressure)
    assert first["outcome"] == "done"
    assert second["outcome"] == "busy" or second["raw"] == 5461
    wait_until(lambda: request(plant, PUMP, pressure)[0].get("raw"), 5461)
    assert held(plant, PUMP, "0x5102:00") == 5461

    before = writes(plant, PRESS)
    refusals = [
        ({"parameter": "M401", "value": 70000}, "bad-value", "0 to 65535 ms"),
        ({"parameter": "M401", "raw": 1.5}, "bad-value", "its raw number is"),
        ({"parameter": "device-mode", "value": "analog"}, "reserved", "control: none"),
        ({"parameter": "position-ramp-aceleration"}, "unknown", "did you mean"),
        ({"parameter": "M401", "vaule": 1}, "malformed", '"vaule" is unknown'),
        ({"parameter": "M401", "value": None}, "malformed", "value must be"),
        ({"parameter": "M401", "value": 1, "raw": 1}, "malformed", "not both"),
        ("[1]", "malformed", "is an object"), (b"\xff{", "malformed", "not valid JSON"),
        (" " * 5000, "malformed", "4096 is the most")]
    replies = request(plant, PRESS, *(payload for payload, _, _ in refusals))
    for reply, (_, outcome, words) in zip(replies, refusals):
        assert (reply["ok"], reply["outcome"]) == (False, outcome) and words in reply["error"]
    assert outcomes(request(plant, PRESS.but(name="nobody"), {"parameter": "M401"})) == ["unknown"]
    assert writes(plant, PRESS) == before
