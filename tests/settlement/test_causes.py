"""Each cause of shortfall in section 4 of the paper, planted in a small market and found under its name.

Buses 1, 2 and 3 form a triangle of equal lines with the load at 3, so a right from 1 to 3 puts two thirds of its MW on
line 1-3-1. Buses 4 to 7 each hang from bus 3 by one line.
"""

import json

import pandas as pd
import pytest

from tests.homes import Home, case, hours
from tests.settlement.markets import Day, holdings

LINES = [(1, 2, 0.1, 0), (2, 3, 0.1, 0), (1, 3, 0.1, 100), (4, 3, 0.1, 1000), (5, 3, 0.1, 1000), (6, 3, 0.1, 1000)]
NETWORK = case(
    {bus: 100 * (bus == 3) for bus in range(1, 9)}, [*LINES, (7, 3, 0.1, 0), (8, 3, 0.1, 500), (8, 3, 0.1, 500)]
)
HOUR = hours()
OUTAGES = f"""
    element,start,end,reported_at,limit_mw
    4-3-1,2026-07-01T00:00:00-07:00,2026-07-21T00:00:00-07:00,2026-06-25T00:00:00-07:00,700
    5-3-1,2026-07-01T00:00:00-07:00,2026-08-01T00:00:00-07:00,2026-01-01T00:00:00-08:00,600
    6-3-1,{HOUR[2]},2026-07-04T02:00:00-07:00,2026-01-01T00:00:00-08:00,800
    1-2-1,{HOUR[4]},{HOUR[5]},,
    8-3-2,{HOUR[4]},{HOUR[5]},,
"""
RIGHTS = [("T", "A", "1", "3", 150), ("LATE", "A", "4", "3", 1000), ("EARLY", "A", "5", "3", 900)]
RIGHTS += [
    ("BRIEF", "A", "6", "3", 950),
    ("FREE", "B", "7", "3", 400, "ALL", 0),
    ("DEAR", "B", "7", "3", 100, "ALL", 744),
]


def bind(day, element, node, mw, hour, contingency=""):
    day.binds(element, 10, hour=HOUR[hour], contingency=contingency)
    day.injects(node, mw, hour=HOUR[hour]).injects("3", -mw, hour=HOUR[hour])


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    home, day = Home(tmp_path_factory.mktemp("causes")), Day()
    bind(day, "4-3-1", "4", 700, 0)
    bind(day, "5-3-1", "5", 600, 1)
    bind(day, "6-3-1", "6", 800, 2)
    bind(day, "7-3-1", "7", 200, 3)
    bind(day, "1-3-1", "1", 100, 4)
    bind(day, "1-3-1", "1", 100, 5, contingency="2-3-1")
    bind(day, "1-3-1", "1", 120, 6)
    bind(day, "1-3-1", "1", 100, 7)
    day.write(home.month(network=NETWORK, outages=OUTAGES, holdings=holdings(*RIGHTS)))
    home.day(outages=f"element,start,end\n2-3-1,{HOUR[7]},{HOUR[8]}").run()
    return home


def causes(home, hour):
    query = f"SELECT cause, round(gap_mw, 6), outage FROM shortfall_causes WHERE interval_start = '{hour}'"
    return {cause: (mw, outage) for cause, mw, outage in home.rows(query) if mw}


def reason(home, hour):
    return home.value(f"SELECT max(outage_reason) FROM shortfall_causes WHERE interval_start = '{hour}'")


@pytest.mark.parametrize(
    ("hour", "expected", "why"),
    [
        (0, {"derate": (300, "4-3-1")}, "too late"),
        (1, {"widened": (300, "5-3-1")}, "it is modelled"),
        (2, {"derate": (200, "6-3-1"), "unsold": (-50, None)}, "too short: it covers 3 days"),
        (3, {"not_enforced": (300, None)}, ""),
        (4, {"topology": (50, "1-2-1")}, "too short"),
        (5, {"not_enforced": (50, None)}, ""),
        (6, {"unsettled_flow": (20, None)}, ""),
        (7, {"topology": (50, "2-3-1")}, "only the day's outages.csv"),
    ],
    ids=[
        "a de-rate reported late, as on PACI",
        "a de-rate below the rights already held, as on Tracy 500",
        "a de-rate of three days, as on Palo Verde",
        "a limit that the model lacks",
        "the outage to blame, and not another in the same hour",
        "a contingency that the model lacks",
        "flow that does not settle",
        "a forced outage",
    ],
)
def test_each_cause_is_found_under_its_name(market, hour, expected, why):
    assert causes(market, HOUR[hour]) == expected
    assert (reason(market, HOUR[hour]) or "").startswith(why)


def test_five_causes_sum_to_each_gap(market):
    query = """
        SELECT count(*), sum(gap_usd) + any_value(imbalance_usd)
        FROM shortfall_causes JOIN constraint_hours USING (interval_start, element, contingency)
        GROUP BY interval_start"""
    assert market.rows(query) == [(5, pytest.approx(0, abs=1e-9))] * 8


def test_rights_bought_at_zero_and_paid_on_a_constraint_missing_from_the_model(market):
    rows = market.rows("SELECT crr_id, element, notional_usd, paid_usd FROM zero_price_payouts")
    assert rows == [("FREE", "7-3-1", pytest.approx(4000), pytest.approx(1600))]


def test_a_modelled_outage_that_has_ended_is_blamed_in_the_reverse_direction(home):
    """With line 1-3-1 out the model sees no flow on it. The loss that it lists is the day's under another name."""
    outages = f"element,start,end\n1-3-1,{HOUR[12]},2026-08-01T00:00:00-07:00"
    contingencies = "contingency,branch\nSECOND,8-3-2"
    rights = holdings(("T", "A", "3", "1", 300), ("P", "A", "8", "3", 600))
    home.month(network=NETWORK, outages=outages, holdings=rights, contingencies=contingencies)
    day = Day().binds("1-3-1", -10, hour=HOUR[0]).injects("1", -150, hour=HOUR[0])
    bind(day, "8-3-1", "8", 500, 1, contingency="8-3-2")
    day.write(home).run()
    assert causes(home, HOUR[0]) == {"topology": (200, "1-3-1"), "unsold": (-100, None)}
    assert causes(home, HOUR[1]) == {"widened": (100, None)}


def test_supplied_factors_that_differ_from_the_networks_are_a_mapping_difference(home):
    home.month(network=NETWORK, holdings=holdings(("T", "A", "1", "3", 150)))
    day = Day().binds("1-3-1", 10, {"1": 0.8}, HOUR[0]).injects("1", 125, hour=HOUR[0])
    day.binds("NOMOGRAM", 10, {"1": 1}, HOUR[1]).injects("1", 110, hour=HOUR[1]).write(home).run()
    assert causes(home, HOUR[0]) == {"topology": (20, None)}
    assert causes(home, HOUR[1]) == {"not_enforced": (40, None)}


def test_without_a_network_only_unsettled_flow_is_told_apart(home):
    Day().flows("L", 10, 60).write(home.month(holdings=holdings(("R", "A", "L", "hub", 100))))
    constraints = home.path / "inbox/days/2026-07-01/constraints.csv"
    home.day(constraints=pd.read_csv(constraints).assign(limit_mw=70)).run()
    assert causes(home, HOUR[12]) == {"unknown": (30, None), "unsettled_flow": (10, None)}
    assert home.value("SELECT enforced FROM constraint_hours") is None


@pytest.mark.slow
def test_the_demo_finds_each_planted_cause(demo):
    (record,) = (demo.path / "simulated").glob("*.json")
    planted = {each["kind"]: each for each in json.loads(record.read_bytes())["planted"]}
    totals = demo.frame(
        "SELECT element, contingency, cause, outage, sum(gap_usd) AS usd FROM shortfall_causes GROUP BY ALL"
    )
    for kind, cause in (
        ("late_outage", "topology"),
        ("short_derate", "derate"),
        ("missing_constraint", "not_enforced"),
    ):
        own = totals[
            (totals["element"] == planted[kind]["element"]) & (totals["contingency"] == planted[kind]["contingency"])
        ]
        largest = own.fillna("").loc[own["usd"].idxmax()]
        assert (largest["cause"], largest["outage"]) == (cause, planted[kind]["outage"]), kind
