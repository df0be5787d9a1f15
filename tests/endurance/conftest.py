import contextlib

import pytest

pytest.register_assert_rewrite("harness")

from harness.plant import Plant  # noqa: E402


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="run each test at its full length")
    parser.addoption("--minutes", type=float, default=20, help="the length of the load test")


def pytest_configure(config):
    if not config.getoption("minutes") >= 1:
        raise pytest.UsageError("--minutes must be 1 or more: each tenth of the run needs samples")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("long"):
        items[:] = [item for item in items if not item.get_closest_marker("long")]


def pytest_terminal_summary(terminalreporter, config):
    """Prints the figures that tests have given to `record_property`."""
    if config.getoption("long"):
        for report in terminalreporter.getreports("passed") + terminalreporter.getreports("failed"):
            terminalreporter.section(report.head_line, "-")
            for name, value in report.user_properties:
                terminalreporter.line(f"{name}: {value}")


@pytest.fixture
def is_long(pytestconfig):
    return pytestconfig.getoption("long")


@pytest.fixture
def plant(tmp_path_factory):
    with contextlib.ExitStack() as cleanup:
        plant = Plant(tmp_path_factory.mktemp("plant"), cleanup)
        yield plant
        plant.assert_fair_play()
