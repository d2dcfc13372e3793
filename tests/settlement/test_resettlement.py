import shutil
from decimal import Decimal

import pytest

from tests.homes import Home
from tests.settlement.february import MONTH, rules, short_day

DAY = "2026-02-02"


def changed(outcomes):
    return [f"{outcome.stage} {outcome.period}" for outcome in outcomes if outcome.changed]


@pytest.fixture(scope="module")
def corrected(february, tmp_path_factory):
    """The first line's shadow price was $12 and not $10, and then the market took up pooled make-whole."""
    home = Home(shutil.copytree(february.path, tmp_path_factory.mktemp("corrected") / "home"))
    after_file = changed(short_day(12).write(home).run(MONTH))
    return home, after_file, changed(home.settings(rules(surplus="pooled")).run(MONTH))


def test_only_the_periods_affected_get_a_new_version(corrected):
    _, after_file, after_setting = corrected
    assert after_file == [f"ingest {DAY}", f"settle {DAY}", f"close {MONTH}"]
    assert after_setting == [f"close {MONTH}"]


def test_earlier_versions_stay(corrected, february):
    home, *_ = corrected
    assert (
        home.rows("SELECT * EXCLUDE (version) FROM history.ledger WHERE version = 1 ORDER BY ALL") == february.ledger()
    )


def test_the_difference_by_account_and_charge_names_its_inputs(corrected):
    home, *_ = corrected
    columns = "account, charge, previous_usd, amount_usd, difference_usd"
    assert home.rows(f"SELECT {columns} FROM resettlements WHERE period = '{DAY}' AND account = 'A' ORDER BY 2") == [
        ("A", "clawback", -180, -240, -60),
        ("A", "notional", 600, 720, 120),
        ("A", "shortfall", -300, -360, -60),
    ]
    file = f"inbox/days/{DAY}/constraints.csv changed"
    assert home.rows(
        "SELECT period, version, changed_inputs, sum(difference_usd) FROM resettlements GROUP BY ALL ORDER BY ALL"
    ) == [
        (MONTH, 2, file, 0),
        (MONTH, 3, 'settlement.surplus changed from "none" to "pooled"', 0),
        (DAY, 2, file, 0),
    ]
    new_charge = f"SELECT {columns} FROM resettlements WHERE account = 'B' AND charge = 'make_whole'"
    assert home.rows(new_charge) == [("B", "make_whole", 0, Decimal(50), Decimal(50))]


@pytest.mark.slow
def test_the_current_ledger_is_that_of_a_fresh_home(corrected, tmp_path):
    home, *_ = corrected
    fresh = Home(shutil.copytree(home.path, tmp_path / "fresh", ignore=shutil.ignore_patterns("warehouse", "reports")))
    fresh.run(MONTH)
    assert fresh.ledger() == home.ledger()
