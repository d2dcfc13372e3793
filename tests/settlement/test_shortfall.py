"""The shortfall rules, the threshold and the calendar, through the stages."""

import pytest

import pipeline
from pipeline.formats.config import parse_settings
from tests.homes import DAY, Home, hours
from tests.settlement.markets import Day, holdings, paid, random_day, random_rights, settings

PORTFOLIO = [("A1", "A", 100), ("A2", "A", -20), ("B1", "B", 40), ("C1", "C", -20)]
SHORTFALLS = {
    "net_flow": (0.6, [-400.00, 80.00, -160.00, 80.00]),
    "prevailing_flow": (1 - 400 / 1400, [-285.71, 0, -114.29, 0]),
    "holder_prevailing": (1 - 400 / 1200, [-333.33, 66.67, -133.33, 0]),
    "system_pro_rata": (1 - 400 / 1400, [-285.71, 0, -114.29, 0]),
    "uplift": (1, [0, 0, 0, 0]),
}


def across(node, crr_id, holder, mw, *more):
    return (crr_id, holder, *((node, "hub") if mw > 0 else ("hub", node)), abs(mw), *more)


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    """λ = $10 and a flow of 60 MW, with the rights' net 100 MW running the element's way and then against it."""
    home = Home(tmp_path_factory.mktemp("example"))
    mirrored = [across("R", f"R{crr_id}", holder, -mw) for crr_id, holder, mw in PORTFOLIO]
    home.month(holdings=holdings(*(across("F", *right) for right in PORTFOLIO), *mirrored))
    return Day().flows("F", 10, 60).flows("R", -10, -60, hours()[3]).write(home)


@pytest.mark.parametrize("rule", SHORTFALLS)
def test_who_shares_the_gap(example, rule):
    example.settings(settings(shortfall=rule)).run()
    factor, expected = SHORTFALLS[rule]
    found = paid(example, "shortfall")
    for prefix in ("", "R"):
        assert [found.get(prefix + crr_id, 0) for crr_id, *_ in PORTFOLIO] == expected
    totals = "SELECT rent_usd, notional_usd, imbalance_usd, derate_factor FROM constraint_hours"
    assert example.rows(totals) == [(600, 1000, -400, pytest.approx(factor))] * 2
    balance = example.value("SELECT coalesce(sum(amount_usd), 0) FROM ledger WHERE account = 'balancing_account'")
    assert balance == pytest.approx(2 * (-400 - sum(expected)))


def test_system_pro_rata_nets_an_hours_constraints_and_spreads_what_is_left(home):
    rights = across("P", "P1", "A", 100), across("Q", "Q1", "B", 50), across("Q", "Q2", "B", -10)
    home.settings(settings(shortfall="system_pro_rata")).month(holdings=holdings(*rights))
    Day().flows("P", 10, 60).flows("Q", 10, 50).write(home).run()
    assert paid(home, "shortfall") == {"P1": -200, "Q1": -100}
    assert home.rows("SELECT derate_factor FROM constraint_hours") == [(pytest.approx(0.8),)] * 2


def test_a_right_never_gives_up_more_than_it_is_owed(home):
    """Negative rent takes α to 0 and no further. Where rights cancel or run against the price, nothing is shared."""
    cancelling = across("Z", "Z1", "A", 0.1), across("Z", "Z2", "A", 0.2), across("Z", "Z3", "B", -0.3)
    home.month(holdings=holdings(across("N", "N1", "A", 10), across("K", "K1", "A", -10), *cancelling))
    Day().flows("N", 10, -5).flows("K", 10, -30).flows("Z", 10, -5).write(home).run()
    assert home.rows("SELECT element, derate_factor FROM constraint_hours ORDER BY 1") == [("K", 1), ("N", 0), ("Z", 1)]
    assert paid(home, "shortfall") == {"N1": -100}
    assert home.value("SELECT amount_usd FROM ledger WHERE account = 'balancing_account'") == -50 - 200 - 50


def test_the_threshold_leaves_flow_unsettled_for_schedules_and_rights_alike(home):
    """Section 4.4: a factor must be at least 0.02 in size."""
    rights = ("R1", "A", "near", "edge", 200), ("R2", "A", "far", "hub", 100)
    home.settings(settings(shift_factor_threshold=0.02)).month(holdings=holdings(*rights))
    day = Day().binds("L", 10, {"near": 0.5, "far": 0.019, "edge": -0.02})
    day.injects("near", 100).injects("far", 1000).injects("edge", -500).write(home).run()
    columns = "dam_flow_mw, dam_below_threshold_mw, crr_flow_mw, crr_below_threshold_mw"
    assert home.rows(f"SELECT {columns} FROM constraint_hours") == [pytest.approx((60, 19, 104, 1.9))]
    assert paid(home, "notional") == {"R1": 1040}
    causes = dict(home.rows("SELECT cause, gap_mw FROM shortfall_causes"))
    assert causes == pytest.approx({"unsettled_flow": 19, "unknown": 104 - 79})


@pytest.mark.parametrize(
    ("day", "on_peak", "in_all"),
    [
        ("2026-03-08", 0, 23),
        ("2026-11-01", 0, 25),
        ("2026-07-04", 0, 24),
        ("2026-07-11", 16, 24),
        ("2027-07-05", 0, 24),
    ],
    ids=["clocks forward", "clocks back", "holiday on a Saturday", "Saturday", "holiday moved to Monday"],
)
def test_each_time_of_use_is_paid_for_its_own_hours(home, day, on_peak, in_all):
    rights = [across("L", tou, "A", 1, tou) for tou in ("ON", "OFF", "ALL")]
    market = Day(day)
    for hour in hours(day):
        market.flows("L", 1, 100, hour)
    market.write(home.month(day[:7], holdings=holdings(*rights, start=day, end=day))).run(day[:7])
    expected = {"ON": on_peak, "OFF": in_all - on_peak, "ALL": in_all}
    assert dict(home.rows("SELECT crr_id, hours FROM crr_days")) == expected
    assert paid(home, "notional") == {tou: count for tou, count in expected.items() if count}
    peak = home.rows("SELECT hour(interval_start) FROM crr_hours WHERE crr_id = 'ON' ORDER BY 1")
    assert peak == [(hour,) for hour in range(6, 6 + on_peak)]


def test_money_is_rounded_once_and_half_away_from_zero(home):
    home.month(
        holdings=holdings(across("L", "UP", "A", 0.5), across("L", "DOWN", "A", -0.5), across("S", "TINY", "A", 1))
    )
    market = Day().flows("L", 2.01, 10)
    for hour in hours()[:5]:
        market.flows("S", 0.004, 10, hour)
    market.write(home).run()
    assert paid(home, "notional") == {"UP": 1.01, "DOWN": -1.01, "TINY": 0.02}


@pytest.mark.slow
def test_neither_row_order_nor_the_number_of_workers_changes_a_bit(tmp_path):
    results = []
    for workers, order in ((1, 1), (3, -1)):
        home, market = Home(tmp_path / str(workers)), random_day(4)
        home.settings(settings(shortfall="holder_prevailing", clawback="remove") + f"compute.workers = {workers}")
        market.constraints, market.schedules = market.constraints[::order], market.schedules[::order]
        market.write(home.month(holdings=random_rights(4)[::order])).run()
        results.append((home.rows("FROM crr_days"), home.ledger()))
    assert results[0] == results[1]


def test_a_month_without_rights_keeps_its_rent(home):
    home.settings(settings(shortfall="holder_prevailing", clawback="cap")).month(holdings=holdings())
    Day().flows("L", 10, -5).virtual("A", "L", 1).in_real_time(L=0).write(home).run()
    assert home.rows("SELECT account, amount_usd FROM ledger ORDER BY 1") == [
        ("balancing_account", -40),
        ("day_ahead_market", 40),
    ]
    with pytest.raises(pipeline.CrrError, match="No right or holder named 'A'"):
        pipeline.explain(home.path, "A", DAY)


@pytest.mark.parametrize(
    ("values", "named"),
    [
        ({"settlement": {"shortfall": "uplift", "surplus": "pooled"}}, 'surplus = "pooled" makes no sense.*"uplift"'),
        ({"settlement": {"shortfall": "uplift", "rebate": True}}, 'rebate = true makes no sense.*"uplift"'),
        (
            {"settlement": {"shortfall": "system_pro_rata", "surplus": "by_constraint"}},
            'by_constraint.*"system_pro_rata"',
        ),
        ({"clawback": {"flow_threshold": 10}}, "clawback.flow_threshold cannot be 10: expected a share"),
        ({"clawback": {"flow_threshold": "slide"}}, "nearest valid value is 'sliding'"),
    ],
)
def test_settings_that_make_no_sense_are_refused_by_name(values, named):
    with pytest.raises(pipeline.InputError, match=named):
        parse_settings(values, "crr.toml")
