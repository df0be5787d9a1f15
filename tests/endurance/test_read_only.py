"""A state folder on a read-only disk. It needs `unshare --mount`."""

import json
import os

import pytest

from harness.valves import BOOM


@pytest.mark.long
def test_a_stop_says_that_it_is_not_saved(plant):
    plant.configure([BOOM])
    state = plant.folder / "state"
    state.mkdir()
    as_root = [] if os.geteuid() == 0 else ["--map-root-user"]
    plant.daemon.words[:0] = ["unshare", "--mount", *as_root, "sh", "-c",
                              'mount -t tmpfs -o ro tmpfs "$0" && exec "$@"', str(state)]
    plant.start_daemon()
    plant.daemon.wait_for_log("may not keep a new latched fault or all-stop")
    assert plant.web.json("/api/gateway")["all_stop"] == []
    assert "is not saved (Read-only file system)" in plant.valvectl("stop")
    assert json.loads(plant.valvectl("--json", "release"))["saved"] is True
