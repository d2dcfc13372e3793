import json

import pytest

from pipeline.cli.commands.simulate import PLANTED
from tests.grids import random_case
from tests.homes import Home

MONTH = "2026-02"


def simulate(path, grid, *options):
    home = Home(path)
    (path / "case.m").write_text(grid.text())
    assert home.crr("simulate", MONTH, "--network", path / "case.m", *options) == 0
    return home


def inbox(home):
    return {path.relative_to(home.path): path.read_bytes() for path in home.path.glob("inbox/**/*.*")}


def test_real_files_are_never_overwritten(home, tmp_path, capsys):
    (tmp_path / "case.m").write_text(random_case(0).text())
    before = inbox(home.day("2026-02-11", demand="participant,mwh\nA,1"))
    assert home.crr("simulate", MONTH, "--network", tmp_path / "case.m") == 1
    assert "were not simulated" in capsys.readouterr().err
    assert inbox(home) == before


@pytest.mark.slow
def test_an_awkward_grid_gives_the_same_month_twice_and_it_closes(tmp_path):
    first, second = (simulate(tmp_path / name, random_case(5, 16, awkward=True), "--seed", 7) for name in "ab")
    assert inbox(first) == inbox(second)
    assert {outcome.stage: outcome.state for outcome in first.run(MONTH)}["close"] == "published"
    assert first.value("SELECT sum(rent_usd) FROM constraint_hours") > 0


@pytest.mark.slow
def test_everything_planted_in_the_demo_binds(demo):
    planted = json.loads((demo.path / "simulated/2026-07.json").read_text())["planted"]
    assert {each["kind"] for each in planted} == set(PLANTED)
    binding = set(demo.rows("SELECT DISTINCT element, contingency FROM constraint_hours"))
    assert {(each["element"], each["contingency"]) for each in planted} <= binding
    assert demo.value("SELECT sum(amount_usd) FROM ledger WHERE charge = 'corrective_capacity' AND amount_usd > 0") > 0
