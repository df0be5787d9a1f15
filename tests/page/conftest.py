import contextlib

import pytest

pytest.register_assert_rewrite("harness")

from browser import Browser  # noqa: E402
from harness.plant import Plant  # noqa: E402


@pytest.fixture(scope="session")
def chromium():
    with contextlib.closing(Browser()) as browser:
        yield browser


@pytest.fixture
def browser(chromium):
    """No test may leave an exception, or a breach of the content policy, on the console."""
    yield chromium
    chromium.driver.get("about:blank")
    assert chromium.complaints() == []


@pytest.fixture
def plant(tmp_path_factory):
    with contextlib.ExitStack() as cleanup:
        yield Plant(tmp_path_factory.mktemp("plant"), cleanup)
