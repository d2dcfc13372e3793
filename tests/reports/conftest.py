import shutil

import pytest

from tests.homes import Home
from tests.reports import example
from tests.reports.reading import Page


@pytest.fixture(scope="session")
def _open(tmp_path_factory):
    home = example.first_days(Home(tmp_path_factory.mktemp("open")))
    home.run(example.MONTH)
    return home.path


@pytest.fixture(scope="session")
def _closed(_open, tmp_path_factory):
    home = Home(shutil.copytree(_open, tmp_path_factory.mktemp("closed") / "home"))
    home.quiet_days(example.MONTH).run(example.MONTH)
    return home.path


@pytest.fixture
def open_home(_open, tmp_path):
    """A copy of the example after three days."""
    return Home(shutil.copytree(_open, tmp_path / "open"))


@pytest.fixture
def closed_home(_closed, tmp_path):
    return Home(shutil.copytree(_closed, tmp_path / "closed"))


@pytest.fixture(scope="session")
def month(_closed):
    """The month's page, as the close wrote it."""
    return Page(_closed / "reports" / example.MONTH / "index.html")
