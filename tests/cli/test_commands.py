import json
import os
import subprocess
import sys
from argparse import ArgumentParser

import pytest
from rich.console import Console

import pipeline
from pipeline.cli import display, main, register_commands
from pipeline.cli.overview import GROUPS
from pipeline.formats.config import load_settings
from pipeline.settings import Settings
from tests.homes import DAY, MONTH, NOON, Home
from tests.triangle import NETWORK, triangle


@pytest.fixture(scope="module")
def staged(tmp_path_factory):
    """The triangle, taken through one command at a time."""
    home = triangle(Home(tmp_path_factory.mktemp("staged")))
    for command in [("ingest", DAY), ("model", MONTH), ("auction", MONTH), ("settle", DAY)]:
        assert home.crr(*command) == 0
    return home


def test_the_help_lists_every_command_in_one_group():
    assert sorted(name for names in GROUPS.values() for name in names) == sorted(register_commands(ArgumentParser()))


def test_csv_is_only_csv(staged, capsys):
    query = "SELECT interval_start, crr_id, amount_usd, NULL AS nothing FROM crr_hours JOIN ledger USING (crr_id)"
    assert staged.crr("sql", "--csv", query) == 0
    assert capsys.readouterr().out == f"interval_start,crr_id,amount_usd,nothing\n{NOON},R1,1800.00,\n"


def test_a_table_shows_text_as_it_is(staged, capsys):
    assert staged.crr("sql", "SELECT '[bold]A[/bold] :smile:' AS name") == 0
    assert "[bold]A[/bold] :smile:" in capsys.readouterr().out


def test_every_table_can_be_queried_before_anything_is_published(home, capsys):
    assert home.crr("sql", "--csv", "SHOW TABLES") == 0
    names = capsys.readouterr().out.split()[1:]
    assert {"ledger", "crr_hours", "crr_constraint_hours", "awards", "credit_requirements", "versions"} <= set(names)
    with pipeline.connect(home.path) as connection:
        assert {connection.execute(f"SELECT count(*) FROM {name}").fetchall()[0] for name in names} == {(0,)}


def test_a_misspelt_table_gets_a_suggestion(staged, capsys):
    assert staged.crr("sql", "FROM legder") == 1
    assert 'Did you mean "ledger"' in capsys.readouterr().err


def test_status_says_why(staged, capsys):
    assert staged.crr("status", "--json") == 0
    steps = {step["stage"]: step for step in json.loads(capsys.readouterr().out)}
    assert (steps["settle"]["state"], steps["settle"]["figures"]["rent_usd"]) == ("published", 3000)
    assert staged.crr("status") == 0
    assert "needs settle 2026-07-02, 2026-07-03, 2026-07-04 and 27 more" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("command", "told"),
    [
        (("close", MONTH), "close 2026-07 is waiting: needs settle 2026-07-02"),
        (("ingest", "2026-07-09"), "inbox/days/2026-07-09/"),
        (("run", "2026-09"), "inbox/months/2026-09/"),
    ],
)
def test_what_cannot_run_yet_says_what_it_needs(staged, capsys, command, told):
    assert staged.crr(*command) == 1
    assert told in capsys.readouterr().err


@pytest.mark.parametrize(
    "arguments", [[], ["run"], ["run", "2026-13"], ["settle", "2026-02-30"], ["run", "2026-07", "2026-06"], ["frob"]]
)
def test_wrong_usage(arguments):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)


def test_the_home_comes_from_the_environment_and_must_exist(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("CRR_HOME", str(tmp_path / "absent"))
    assert main(["status"]) == 1
    assert "absent" in capsys.readouterr().err


def test_init_gives_the_default_settings_and_overwrites_nothing(home):
    assert home.crr("init") == 0
    toml = home.path / "crr.toml"
    toml.write_text(toml.read_text().replace("\n# ", "\n"))
    edited = toml.read_text()
    assert load_settings(home.path) == Settings()
    assert (pipeline.init(home.path), toml.read_text()) == ([], edited)


def test_a_months_blank_templates_are_valid_files(home):
    pipeline.init(home.path)
    blanks = {path.stem: path.read_text() for path in home.path.glob("templates/month/*.csv")}
    assert home.month(network=NETWORK, **blanks).crr("run", MONTH) == 0


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ('[settlement]\nshortfal = "uplift"', "row 2: settlement.shortfal is not a setting.*settlement.shortfall"),
        ('[settlement]\n\nshortfall = "netflow"', "row 3: .*nearest valid value is 'net_flow'"),
        ("[model]\ncapacity_share = 75", "capacity_share cannot be 75"),
        ('[market]\ntimezone = "America/Los Angeles"', "America/Los_Angeles"),
        ("[model", "UTF-8 TOML"),
    ],
)
def test_a_mistake_in_the_settings(home, text, told):
    with pytest.raises(pipeline.InputError, match=f"(?s)crr.toml.*{told}"):
        pipeline.status(home.settings(text).path)


def test_help_loads_no_heavy_library():
    script = "import sys; from pipeline.cli import build_parser; build_parser(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"pandas", "numpy", "duckdb", "airflow", "great_expectations", "cvxpy", "dask"} & set(loaded)


def test_a_narrow_terminal_never_breaks_a_number(monkeypatch, capsys):
    monkeypatch.setattr(display, "console", lambda: Console(width=30))
    amounts = ["$12,467,150.10", "-$2,513,598.65", "$4,980,748.75"]
    display.print_table(["Element", "A", "B", "C"], [["116-117-1", *amounts]], right="ABC")
    assert capsys.readouterr().out.splitlines()[-1].split() == ["116-117-1", *amounts]


def unread(home, *arguments):
    """Runs a command whose reader has already left."""
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "pipeline.cli", *arguments, "--home", home.path]
    with os.fdopen(writer) as output:
        return subprocess.run(command, stdout=output, stderr=subprocess.PIPE, text=True, timeout=120, check=False)


def test_a_reader_that_leaves_stops_no_run_and_hides_no_failure(home):
    triangle(home).day("2026-07-02", constraints="nonsense")
    assert unread(home, "run", MONTH).returncode == 1
    assert home.value(f"SELECT count(*) FROM ledger WHERE period = '{DAY}'")


def test_a_query_stops_when_its_reader_leaves(home):
    ended = unread(home, "sql", "--csv", "FROM range(1_000_000_000_000)")
    assert (ended.returncode, ended.stderr) == (0, "")
