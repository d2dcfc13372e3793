import shutil

import pytest

import pipeline
from tests.compatibility.releases import unpacked
from tests.homes import Home


@pytest.fixture(scope="session")
def recorded(tmp_path_factory):
    return unpacked("format-1", tmp_path_factory.mktemp("format-1"))


@pytest.fixture
def old(recorded, tmp_path):
    return Home(shutil.copytree(recorded / "home", tmp_path / "old"))


@pytest.fixture(scope="session")
def _upgraded(recorded, tmp_path_factory):
    home = Home(shutil.copytree(recorded / "home", tmp_path_factory.mktemp("upgraded") / "home"))
    assert pipeline.upgrade(home.path)
    return home


@pytest.fixture
def upgraded(_upgraded, tmp_path):
    return Home(shutil.copytree(_upgraded.path, tmp_path / "upgraded"))
