import contextlib
import os

import pytest

pytest.register_assert_rewrite("harness", "machine")

from machine import ServicePlant, install_package, service_property  # noqa: E402


@pytest.fixture(scope="session", autouse=True)
def package():
    """Installs it, and gives the service's status line as it then is."""
    if not os.path.exists("/.job/run"):
        pytest.exit("These tests change the machine: start them with tests/kernel/run.", 2)
    install_package()
    return service_property("StatusText")


@pytest.fixture
def plant(tmp_path_factory):
    with contextlib.ExitStack() as cleanup:
        plant = ServicePlant(tmp_path_factory.mktemp("plant"), cleanup)
        yield plant
        plant.assert_fair_play()
