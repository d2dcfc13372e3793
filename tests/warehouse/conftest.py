import shutil

import pytest

from tests.homes import Home
from tests.triangle import triangle


@pytest.fixture(scope="session")
def _settled(tmp_path_factory):
    home = triangle(Home(tmp_path_factory.mktemp("settled")))
    home.run()
    return home


@pytest.fixture
def settled(_settled, tmp_path):
    """The triangle with one day settled, in a folder whose name DuckDB could take for a pattern or for SQL."""
    return Home(shutil.copytree(_settled.path, tmp_path / "month=[1]* it's"))
