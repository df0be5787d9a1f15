"""The unit: its user, its sandbox, and how it ends and returns."""

import contextlib
import json
import os
import pathlib
import pwd
import re
import signal
import socket

from harness.authority import Authority
from harness.basics import HOST, run, wait_until
from harness.valves import BOOM, FAMILIES, SPOOL
from machine import CONFIG, MODBUS_PORT, service_property, shell, systemctl

# CAP_NET_BIND_SERVICE, CAP_NET_ADMIN and CAP_SYS_NICE.
CAPABILITIES = "0000000000801400"


def process_status(pid):
    lines = pathlib.Path(f"/proc/{pid}/status").read_text().splitlines()
    return {line.split(":")[0]: line.split()[1:] for line in lines}


def real_time_threads(pid):
    return {(task / "comm").read_text().strip(): os.sched_getparam(int(task.name)).sched_priority
            for task in pathlib.Path(f"/proc/{pid}/task").iterdir()
            if os.sched_getscheduler(int(task.name)) == os.SCHED_FIFO}


def valvectl_as(group, status):
    return run("setpriv", "--reuid=nobody", f"--regid={group}", "--clear-groups", "valvectl",
               "status", status=status)


def test_as_shipped_it_runs_and_drives_nothing(package):
    assert package == "No buses or valves are configured"
    assert (systemctl("is-enabled"), systemctl("is-active")) == ("enabled", "active")
    assert run("ss", "-Hltn") == ""
    assert run("ip", "link", "show", "up", "type", "can") == ""
    assert "history stored" in valvectl_as("valvegate", 0)
    assert "permission denied" in valvectl_as("nogroup", 1)


def test_unprivileged_it_sets_up_the_controller_and_serves_port_502(plant):
    plant.cleanup.callback(shell, "ip link set can0 down; ip link set can1 down")
    shell("ip link set can1 up type can bitrate 20000")
    plc = plant.start([BOOM], links=["socketcan:can0"])
    [link] = json.loads(run("ip", "-details", "-json", "link", "show", "can0"))
    controller = link["linkinfo"]["info_data"]
    assert (controller["bittiming"]["bitrate"], controller["restart_ms"]) == (20000, 100)

    pid = plant.daemon.pid()
    status = process_status(pid)
    assert status["Uid"] == [str(pwd.getpwnam("valvegate").pw_uid)] * 4
    assert status["CapEff"] == status["CapBnd"] == [CAPABILITIES]
    assert status["Seccomp"] == ["2"]
    assert int(status["VmLck"][0]) > 0
    assert real_time_threads(pid) == {"bus": 40}
    assert "not permitted" not in plant.daemon.log()

    # As root, outside the sandbox, and with a state folder of its own.
    rival = plant.folder / "rival.yaml"
    rival.write_text(plant.config.read_text().replace("can1", "can0"))
    assert "is using the interface can0" in run("valvegated", "-c", rival, status=1)

    plc.start()
    plant.wait_until_moved()
    wait_until(lambda: service_property("StatusText"),
               "Valves: 1 of 1 online, 0 tripped or in fault; buses: 1 of 1 ok")


def test_the_sandbox_lets_through_what_it_needs(plant):
    authority = Authority(plant.folder, "authority")
    cert, key = authority.issue("broker", "DNS:localhost")
    port = plant.broker.add_listener("allow_anonymous true", f"cafile {authority.cert}",
                                     f"certfile {cert}", f"keyfile {key}",
                                     "require_certificate true")
    files = dict(zip(("ca_file", "cert_file", "key_file"),
                     (authority.cert, *authority.issue("gateway", "DNS:gateway.invalid"))))
    for path in files.values():
        run("install", "-g", "valvegate", "-m", "640", path, CONFIG.parent)

    # As udev would make them. Only the UART is there: the others' drivers answer that they are not.
    shell("mknod /dev/ttyUSB0 c 188 0; mknod /dev/ttyACM0 c 166 0; cd /dev;"
          "chgrp dialout ttyS1 ttyUSB0 ttyACM0; chmod 660 ttyS1 ttyUSB0 ttyACM0")
    plant.configure([SPOOL], links=["slcan:/dev/ttyS1", "slcan:/dev/ttyUSB0", "slcan:/dev/ttyACM0"],
                    mqtt={"broker": f"ssl://localhost:{port}",
                          **{name: path.name for name, path in files.items()}})
    plant.start_broker()
    plant.start_daemon()
    plant.wait_for_status("online")
    for name in ("ttyUSB0", "ttyACM0"):
        plant.daemon.wait_for_log(f"(/dev/{name}): cannot open the serial port (No such device")
    assert "ttyUSB0" in plant.daemon.log("-p", "err")
    assert "is running as" not in plant.daemon.log("-p", "notice")

    pid = plant.daemon.pid()
    wait_until(lambda: "/dev/ttyS1" in shell(f"ls -l /proc/{pid}/fd/ || true"))
    # A second descriptor for the broker's connection shows that it was found in /proc/self/fd.
    connection = run("ss", "-Htnp", "state", "established", f"dport = :{port}")
    assert len(re.findall(f"pid={pid},", connection)) == 2
    assert run("nsenter", "-m", "-t", pid, "-S", pwd.getpwnam("valvegate").pw_uid,
               "cat", "/etc/machine-id") == pathlib.Path("/etc/machine-id").read_text()


def test_it_stops_safely_and_returns_from_kill_and_freeze(plant):
    plc = plant.start(FAMILIES)
    plc.start()
    plant.wait_until_moved()
    systemctl("stop")
    assert service_property("Result") == "success"
    plant.wait_until_safe()
    # The safe command has done it, and not their watchdogs.
    assert plant.devices("errors") == plant.each([])

    def numbered_history():
        return {(event["history_id"], event["seq"], event["text"]) for event in plant.errors()}

    plant.start_daemon()
    for restarts, how in enumerate((signal.SIGKILL, signal.SIGSTOP), 1):
        plc.start()
        plant.wait_until_moved()
        starts = plant.devices("starts")
        history = numbered_history()
        assert len(history) >= len(FAMILIES)

        os.kill(plant.daemon.pid(), how)
        wait_until(lambda: service_property("NRestarts"), str(restarts))
        wait_until(lambda: service_property("ActiveState"), "active")
        # The PLC has not stopped writing `run`.
        plc.wait_for(state="tripped", trip="needs-off")
        plant.wait_until_safe()
        plant.let_cycles_pass()
        assert plant.devices("starts") == starts
        assert plant.devices("enabled") == plant.each(False)
        assert history <= numbered_history()
    assert "Watchdog timeout" in run("journalctl", "-u", "valvegate", "--since", plant.daemon.since)


def test_it_keeps_trying_except_with_a_bad_configuration(plant):
    plant.configure([SPOOL])
    with contextlib.closing(socket.create_server((HOST, MODBUS_PORT))):
        systemctl("start", status=1)
        wait_until(lambda: int(service_property("NRestarts")) >= 2)
    wait_until(lambda: service_property("ActiveState"), "active")
    assert service_property("StartLimitIntervalUSec") == "0"

    CONFIG.write_text("vlaves:\n")
    systemctl("restart", status=1)
    # One that is about to be restarted is "activating".
    wait_until(lambda: service_property("ActiveState"), "failed")
    assert service_property("ExecMainStatus") == "2"
    plant.daemon.wait_for_log('valvegate.yaml:1: unknown key "vlaves"')
