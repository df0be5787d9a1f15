import contextlib

import pytest

pytest.register_assert_rewrite("harness")

from harness.plant import Plant  # noqa: E402
from harness.valves import FAMILIES_BY_PROTOCOL  # noqa: E402


@pytest.fixture
def plant(tmp_path_factory):
    """Nothing runs yet. At the end, each program must exit cleanly and report nothing."""
    with contextlib.ExitStack() as cleanup:
        # A short name, since the path of a Unix socket is limited.
        plant = Plant(tmp_path_factory.mktemp("plant"), cleanup)
        yield plant
        plant.assert_fair_play()


@pytest.fixture(params=["modbus", "mqtt"])
def way(request):
    """Runs a test once for each bridge as the owner."""
    return request.param


@pytest.fixture(params=FAMILIES_BY_PROTOCOL)
def families(request):
    """Runs a test once for each protocol, with one valve of each of its families."""
    return FAMILIES_BY_PROTOCOL[request.param]
