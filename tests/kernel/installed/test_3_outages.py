"""On a vxcan pair, since a vcan shows a frame to its listeners before it has left the queue."""

import re
import socket

from harness.basics import wait_until
from harness.valves import SPOOL
from machine import Capture, shell

COMMAND_ID = 0x200 + SPOOL.address
RUN_COMMAND = "070000e00000"
SAFE_COMMAND = "000000000000"
BUS_OFF_ID = 0x20000040

MAKE_PAIR = "ip link add near0 type vxcan peer name far0; ip link set far0 up"


def throttle():
    """Lets two frames through, and then holds one and refuses the next.

    The held frame may be a read of the error register, which no other frame follows.
    """
    shell("tc qdisc replace dev near0 root tbf rate 8bit burst 32 limit 16")
    is_blocked = re.compile(r"(dropped|backlog) [1-9]")
    wait_until(lambda: bool(is_blocked.search(shell("tc -s qdisc show dev near0"))))


def open_throttle():
    """Deleting the queue would delete the evidence."""
    shell("tc qdisc change dev near0 root tbf rate 10mbit burst 10000 limit 10000")


def inject_bus_off():
    with socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW) as controller:
        controller.bind(("near0",))
        controller.send(Capture.FRAME.pack(BUS_OFF_ID, 8, bytes(8)))


def test_no_set_point_outlives_an_outage(plant):
    shell(MAKE_PAIR)
    plant.cleanup.callback(shell, "ip link del near0")
    capture = plant.capture()
    plc = plant.start([SPOOL], links=["socketcan:near0"])
    pid = plant.daemon.pid()

    def outages():
        return plant.status()["buses"][0]["outages"]

    def survive(stall, outage, repair):
        """The PLC writes `run` throughout. Nothing passes between `stall` and `outage`."""
        plc.start()
        wait_until(lambda: RUN_COMMAND in capture.heard("far0", COMMAND_ID))
        before = outages()
        starts = plant.devices("starts")
        stall()
        capture.forget()
        shell(outage)
        wait_until(lambda: outages() > before)
        repair()
        plc.wait_for(state="tripped")
        wait_until(lambda: len(capture.heard("far0", COMMAND_ID)) >= 2)
        assert set(capture.heard("far0", COMMAND_ID)) == {SAFE_COMMAND}
        assert plant.devices("starts") == starts
        assert plant.devices("enabled") == plant.each(False)
        shell("tc qdisc del dev near0 root 2>/dev/null || true")

    def go_bus_off():
        before = outages()
        inject_bus_off()
        wait_until(lambda: outages() > before)

    survive(throttle, "true", open_throttle)
    survive(throttle, "ip link set near0 down", open_throttle)
    survive(throttle, "ip link del near0", lambda: shell(MAKE_PAIR))
    survive(go_bus_off, "true", lambda: None)
    plant.daemon.wait_for_log("the controller is bus-off")
    plc.start()
    plant.wait_until_moved()
    assert plant.daemon.pid() == pid
