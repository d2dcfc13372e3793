import shutil

import pytest

from tests.homes import Home
from tests.orchestration.markets import FEBRUARY, write_month


@pytest.fixture(scope="session")
def _auctioned(tmp_path_factory):
    home = write_month(Home(tmp_path_factory.mktemp("auctioned"))).settings("[airflow]\nquiet_seconds = 0")
    home.run(FEBRUARY)
    return home


@pytest.fixture
def auctioned(_auctioned, tmp_path):
    """A home whose February has its holdings and no days."""
    return Home(shutil.copytree(_auctioned.path, tmp_path / "auctioned"))
