"""A settled day shares its factors' file with the ingested day, and is whole without it all the same."""

import errno
import shutil
from datetime import timedelta
from pathlib import Path

import pytest
from pytest import approx

from pipeline.warehouse.store import Warehouse
from pipeline.warehouse.upkeep import prune
from tests.homes import DAY, MONTH, Home
from tests.triangle import HOLDINGS, congested_day, triangle

INGESTED = f"warehouse/ingest/{DAY}/v0001/day_factors.parquet"
SETTLED = f"warehouse/settle/{DAY}/v0001/settled_factors.parquet"


@pytest.fixture
def home(tmp_path):
    return triangle(Home(tmp_path / "home"))


def flow(home):
    """Of R1 on line 1-3: two thirds of its 90 MW."""
    return home.value("SELECT flow_mw FROM crr_constraint_hours")


def test_the_factors_take_room_once(home):
    home.run()
    assert (home.path / SETTLED).samefile(home.path / INGESTED)
    assert flow(home) == approx(60)


def test_they_are_copied_where_the_disk_has_no_links(home, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(Path, "hardlink_to", refuse)
    home.run()
    assert not (home.path / SETTLED).samefile(home.path / INGESTED)
    assert (flow(home), home.crr("verify")) == (approx(60), 0)


def test_a_settled_day_keeps_its_factors_whatever_becomes_of_the_ingested_one(home):
    home.run()
    home.day(outages=f"element,start,end\n1-2-1,{DAY}T00:00:00-07:00,{DAY}T23:00:00-07:00")
    assert home.crr("ingest", DAY) == 0
    assert home.value("SELECT max(abs(shift_factor)) FROM day_factors") == approx(1)
    shutil.rmtree((home.path / INGESTED).parent)
    assert flow(home) == approx(60)


def test_altered_factors_are_never_handed_on(home, capsys):
    home.run()
    # Readers do not look at this, the name of the program that wrote the file.
    (home.path / INGESTED).write_bytes((home.path / INGESTED).read_bytes().replace(b"parquet-cpp", b"parquet-xxx"))
    assert home.month(holdings=HOLDINGS.replace("90", "30")).crr("run", MONTH) != 0
    assert "day_factors.parquet is missing or differs from its manifest" in capsys.readouterr().err
    assert not (home.path / f"warehouse/settle/{DAY}/v0002").exists()

    assert home.crr("run", MONTH, "--force") == 0
    assert home.crr("prune", "--keep", 1, "--older-than", 0, "--yes") == 0
    assert (flow(home), home.crr("verify")) == (approx(20), 0)


@pytest.mark.parametrize("ingested_again", [True, False])
def test_pruning_tells_the_room_that_it_frees(home, ingested_again):
    def room():
        files = [path.stat() for path in home.path.glob("warehouse/*/**/*") if path.is_file()]
        return sum({file.st_ino: file.st_size for file in files}.values())

    home.run()
    congested_day(home, shadow_price=45 if ingested_again else 30).month(holdings=HOLDINGS.replace("90", "30")).run()
    before = room()
    pruned = prune(Warehouse(home.path), 1, timedelta(0), apply=True)
    assert (home.path / INGESTED).exists() != ingested_again
    assert pruned.size_bytes == before - room() > 0
