"""Prometheus's own checker reads /metrics."""

import subprocess

from browser import on_path
from harness.valves import BOOM, FEED, PRESS, PUMP
from harness.web import AWKWARD_NAMES


def test_promtool_accepts_the_metrics(plant):
    valves = [valve.but(name=name) for valve, name in zip((PRESS, FEED, PUMP, BOOM), AWKWARD_NAMES)]
    plc = plant.start(valves)
    plc.start()
    plant.raise_faults()
    plc.wait_for(state="fault")
    assert {key[1] for key in plant.web.metrics() if key[0] == "valve_error"} == set(AWKWARD_NAMES)
    result = subprocess.run([on_path("promtool"), "check", "metrics"], capture_output=True,
                            input=plant.web.text("/metrics").encode())
    assert (result.returncode, result.stdout, result.stderr) == (0, b"", b"")
