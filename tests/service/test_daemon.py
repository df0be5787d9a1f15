"""What the daemon does for a service manager, and what two of them refuse to share."""

import contextlib
import os
import re
import signal
import socket

from harness.basics import BIN, PATIENCE_S, ROOT, reserve_port, run

SHIPPED = ROOT / "systemd/valvegate.yaml"


def test_it_reports_to_systemd(daemons):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(daemons.folder / "notify"))
        systemd.settimeout(PATIENCE_S)

        def wait_for(message):
            while systemd.recv(256) != message:
                pass

        daemon = daemons.start("one", "env", f"NOTIFY_SOCKET={daemons.folder}/notify",
                               "WATCHDOG_USEC=1000000", valves=["boom", "stick"])
        wait_for(b"STATUS=Valves: 0 of 2 online, 0 tripped or in fault; buses: 0 of 1 ok")
        wait_for(b"READY=1")
        wait_for(b"WATCHDOG=1")
        daemon.process.send_signal(signal.SIGHUP)
        wait_for(b"WATCHDOG=1")
        daemon.process.terminate()
        wait_for(b"STOPPING=1\nSTATUS=Stopped")
        assert daemon.wait() == 0
        assert f"stopping on signal {signal.SIGTERM:d}:" in daemon.log()


def test_only_the_journal_gets_levels(daemons):
    as_journal = 'JOURNAL_STREAM=$(stat -L -c %d:%i /proc/$$/fd/2) exec "$@"'
    daemon = daemons.start("journal", "sh", "-c", as_journal, "sh")
    daemon.wait_for_log("there is no such interface")
    assert re.search(r"^<6>valvegate \S+ is running as", daemon.log(), re.MULTILINE)
    assert re.search(r"^<3>bus main .*no such interface", daemon.log(), re.MULTILINE)
    daemon.stop()

    # As in a shell that a service has started, with the log sent to a file.
    daemon = daemons.start("file", "env", "JOURNAL_STREAM=1:2")
    assert not re.search(r"^<\d>", daemon.log(), re.MULTILINE)


def test_two_daemons_do_not_share_a_state_folder(daemons):
    first = daemons.start("first")
    settings = {"interface": f"{daemons.interface}b", "state_dir": "../first/state"}
    output = run(*daemons.configure("second", **settings), status=1)
    assert "another valvegated is using the state folder" in output
    first.kill()
    daemons.start("second", **settings)


def test_two_daemons_do_not_share_an_interface(daemons):
    first = daemons.start("first")
    second = daemons.configure("second")
    output = run(*second, status=1)
    assert f"another valvegated is using the interface {daemons.interface};" in output
    assert "bus main" not in output
    run(*second, "--check")
    daemons.start("third", interface=f"{daemons.interface}b")
    first.kill()
    daemons.start("second")


def assert_exclusive(daemons, link, alias):
    first = daemons.start("first", link=link)
    output = run(*daemons.configure("second", link=alias), status=1)
    assert "another valvegated is using the interface" in output
    assert "bus main" not in output
    first.kill()
    daemons.start("second", link=alias).stop()


def test_two_daemons_do_not_share_an_slcan_adapter(daemons):
    tty = daemons.folder / "tty"
    assert_exclusive(daemons, f"slcan:{tty}", f"slcan:{tty}@57600")
    with contextlib.ExitStack() as cleanup:
        port = reserve_port(cleanup)
        assert_exclusive(daemons, f"slcan:tcp://127.0.0.1:{port}", f"slcan:tcp://LocalHost:{port}")
        ends = os.openpty()
        for end in ends:
            cleanup.callback(os.close, end)
        tty.symlink_to(os.ttyname(ends[1]))
        assert_exclusive(daemons, f"slcan:{tty}", f"slcan:{tty.resolve()}")


def test_the_shipped_file_has_no_bus():
    assert run(BIN / "valvegated", "-c", SHIPPED, "--check") == f"{SHIPPED}: ok\n"


def test_the_shipped_file_is_right_once_its_lines_are_switched_on(tmp_path):
    config = tmp_path / "edited.yaml"
    config.write_text(re.sub(r"^#(?=[a-z]|  [a-z-]|    [a-z])", "", SHIPPED.read_text(),
                             flags=re.MULTILINE))
    assert "bus main: 1 valve" in run(BIN / "valvegated", "-c", config, "--check")
