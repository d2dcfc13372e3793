import shutil

import pytest

from tests.homes import Home
from tests.settlement.february import write_february


@pytest.fixture(scope="session")
def february(tmp_path_factory):
    """To be read, never changed."""
    home = write_february(Home(tmp_path_factory.mktemp("february")))
    home.run("2026-02")
    return home


@pytest.fixture
def closed(february, tmp_path):
    return Home(shutil.copytree(february.path, tmp_path / "closed"))
