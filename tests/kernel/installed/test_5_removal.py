"""Last, since it takes the package away."""

import shutil

import pytest

from harness.valves import SPOOL
from machine import CONFIG, STATE_DIR, dpkg, install_package, service_property


@pytest.fixture
def spare_simulator(monkeypatch, tmp_path):
    """The removal takes the simulator's command line away too."""
    shutil.copy(shutil.which("valvesim"), tmp_path)
    monkeypatch.setattr("harness.plant.BIN", tmp_path)


def test_an_upgrade_stops_nothing_and_a_removal_stops_safely(spare_simulator, plant):
    plc = plant.start([SPOOL])
    plc.start()
    pid = plant.daemon.pid()
    edited = CONFIG.read_text()

    assert "the old daemon keeps running" in install_package()
    assert CONFIG.read_text() == edited
    assert plant.daemon.pid() == pid
    plc.start()
    plant.wait_until_moved()

    assert "keeping the error history" in dpkg("--purge", "valvegate")
    assert service_property("ActiveState") == "inactive"
    plant.daemon.wait_for_log("sending every valve its safe command")
    plant.wait_until_safe()
    assert plant.devices("errors") == plant.each([])
    assert not CONFIG.exists()
    assert (STATE_DIR / "history.db").stat().st_size > 0
