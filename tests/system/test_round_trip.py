"""Every type, driven by clients that others wrote. These also run on SocketCAN."""

import json
import re
import struct

from harness.basics import HOST, run, wait_until
from harness.broker import PREFIX
from harness.owners import command_block, detail_block, signed, status_block
from harness.plant import near
from harness.valves import EVERY_TYPE


def mbpoll(plant, address, *words):
    """Returns the registers that it has read."""
    output = run("mbpoll", "-0", "-1", "-o", "10", "-p", plant.modbus_port, "-r", address, HOST,
                 *words)
    return [int(value) for value in re.findall(r"^\[\d+\]:\s+(\d+)", output, re.MULTILINE)]


def mosquitto_pub(plant, valve, payload):
    run("mosquitto_pub", "-h", HOST, "-p", plant.broker.port, "-q", "1",
        "-t", f"{PREFIX}valve/{valve.name}/set", "-m", json.dumps(payload))


def mosquitto_sub(plant, valve, leaf):
    """The retained message."""
    return json.loads(run("mosquitto_sub", "-h", HOST, "-p", plant.broker.port, "-C", "1",
                          "-t", f"{PREFIX}valve/{valve.name}/{leaf}"))


def test_pymodbus_drives_every_type(plant):
    plc = plant.start(EVERY_TYPE)
    plc.start()
    plant.wait_until_moved()
    for number, valve in enumerate(EVERY_TYPE, 1):
        wait_until(lambda: plc.view(valve)["actual"], near(valve.values))
        detail = plant.registers.read(detail_block(valve), 14)
        floats = struct.unpack(">4f", struct.pack(">8H", *detail[:8]))
        assert dict(zip(valve.values, floats[:2])) == near(valve.values)
        assert dict(zip(valve.values, floats[2:])) == near(valve.values)
        assert detail[13] == number
    wait_until(lambda: plant.registers.read(2, 6), [0x1234, 0x5678, 6, 6, 0, 0b011])

    plc.keep_sending("off")
    plc.wait_for(state="off", trip=None)
    plant.assert_held(starts=1)


def test_mbpoll_drives_every_type(plant):
    plant.start(EVERY_TYPE)
    assert mbpoll(plant, 2, "-t", "4:int", "-B") == [0x12345678]
    for valve in EVERY_TYPE:
        mbpoll(plant, command_block(valve), 0)
        wait_until(lambda: mbpoll(plant, status_block(valve))[0] & 0x400F, 0x4002)
        mbpoll(plant, command_block(valve), 1, *(value & 0xFFFF for value in valve.registers))
    plant.wait_until_moved()
    for valve in EVERY_TYPE:
        def read():
            word, *values = mbpoll(plant, status_block(valve), "-c", "3")
            return word & 0xFF, tuple(map(signed, values))

        wait_until(read, (0x13, valve.registers))


def test_mosquitto_clients_drive_every_type(plant):
    plant.start(EVERY_TYPE, "mqtt")
    for valve in EVERY_TYPE:
        mosquitto_pub(plant, valve, {"mode": "off"})
    for valve in EVERY_TYPE:
        wait_until(lambda: mosquitto_sub(plant, valve, "state")["ready"])
        mosquitto_pub(plant, valve, {"mode": "run", **valve.values})
    plant.wait_until_moved()
    for valve in EVERY_TYPE:
        wait_until(lambda: mosquitto_sub(plant, valve, "state")["actual"], near(valve.values))
        state = mosquitto_sub(plant, valve, "state")
        assert (state["state"], state["mode"], state["trip"]) == ("running", "run", None)
        assert state["command"] == valve.values
        info = mosquitto_sub(plant, valve, "info")
        assert (info["type"], info["slot"]) == (valve.type, valve.slot)


def test_a_fault_arrives_everywhere(plant):
    plc = plant.start(EVERY_TYPE)
    plc.start()
    plant.raise_faults()
    plc.wait_for(state="fault", trip="device-fault")
    plant.wait_until_safe()

    for valve in EVERY_TYPE:
        fault = valve.fault
        code = int(fault.code, 16)
        error = {"source": "device", "code": fault.code, "class": fault.error_class,
                 "severity": "fault", "text": fault.text}

        def errors_in(items):
            return [{key: item[key] for key in error} for item in items or []]

        def topic(leaf):
            return plant.dashboard.last(f"valve/{valve.name}/{leaf}")

        wait_until(lambda: plant.registers.read(detail_block(valve) + 24, 3),
                   [0, code, fault.class_number])
        assert plant.registers.read(detail_block(valve) + 10, 3) == [0, code, 1]
        assert plant.registers.read(status_block(valve) + 3) == [0x0400 | fault.class_number]

        wait_until(lambda: errors_in(topic("state")["errors"]), [error])
        wait_until(lambda: errors_in(topic("history")), [error])
        wait_until(lambda: errors_in(plant.dashboard.heard(f"valve/{valve.name}/event")), [error])

        assert plant.errors(valve.name) == [{**topic("event"), "active": True}]
        assert re.search(f"{fault.code}.*{fault.text}", plant.valvectl("errors", valve.name))
