import contextlib
import json
import uuid

import pytest

pytest.register_assert_rewrite("harness")

from harness.basics import BIN, Program  # noqa: E402


class Daemons:
    """Gateways, each in a folder of its own, whose one CAN interface does not exist."""

    def __init__(self, folder, cleanup):
        self.folder = folder
        self.cleanup = cleanup
        self.interface = f"vg{uuid.uuid4().hex[:12]}"

    def configure(self, name, valves=(), interface=None, state_dir="state", link=None):
        """Returns the command line."""
        config = self.folder / name / "plant.yaml"
        config.parent.mkdir(exist_ok=True)
        config.write_text(json.dumps({
            "gateway": {"state_dir": state_dir, "socket": "control.sock"},
            "buses": [{"name": "main", "bitrate": 250000,
                       "link": link or f"socketcan:{interface or self.interface}"}],
            "valves": [{"name": valve, "slot": slot, "address": slot, "type": "rexroth-ifb",
                        "control": "none"} for slot, valve in enumerate(valves, 1)],
        }))
        return BIN / "valvegated", "-c", config

    def start(self, name, *launcher, **settings):
        words = self.configure(name, **settings)
        daemon = Program(self.folder / name / "log", *launcher, *words)
        self.cleanup.callback(daemon.finish)
        daemon.start("is running as")
        return daemon


@pytest.fixture
def daemons(tmp_path_factory):
    with contextlib.ExitStack() as cleanup:
        yield Daemons(tmp_path_factory.mktemp("daemons"), cleanup)
