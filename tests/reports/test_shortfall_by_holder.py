import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline.core.periods import days_of
from pipeline.reports.names import statement_address
from pipeline.settlement.shortfall import RULES
from tests.homes import MONTH, hours, schedules
from tests.reports.reading import Page
from tests.settlement.markets import WAIVERS

NODES = list("abcde")


def congest(home, day, random, binding_hours, plant):
    binding = [(hour, element, "", random.normal(0, 10)) for hour in hours(day)[binding_hours] for element in "KLM"]
    factors = [(element, "", node, random.uniform(-1, 1)) for element in "KLM" for node in NODES]
    # The last constraint always has a surplus, so it has factors that no shortfall needs.
    binding.append((hours(day)[binding_hours.stop], "Z", "", 1))
    factors += [("Z", "", "a", 0.001), ("Z", "", plant, 1)]
    home.day(
        day,
        constraints=pd.DataFrame(binding, columns=["interval_start", "element", "contingency", "shadow_price"]),
        shift_factors=pd.DataFrame(factors, columns=["element", "contingency", "node", "shift_factor"]),
        schedules=schedules([("a", 5), ("b", -105), (plant, 100)], day),
        waivers=WAIVERS,
    )


@pytest.mark.parametrize("rule", RULES)
def test_holders_shortfalls_equal_the_sums_of_the_hourly_view(home, rule):
    """The second day adds on-peak hours to the first's, the third has other nodes, and the fourth fewer rights."""
    random, days = np.random.default_rng(1), days_of(MONTH)[5:9]
    ends = np.array([random.choice(NODES, 2, replace=False) for _ in range(30)])
    holdings = {"crr_id": range(30), "holder": random.choice(list("XYZ"), 30), "source": ends[:, 0], "sink": ends[:, 1]}
    holdings |= {"mw": random.integers(1, 50, 30), "tou": random.choice(["ON", "OFF", "ALL"], 30), "start": days[0]}
    holdings |= {"end": random.choice(days[2:], 30), "hedge_type": random.choice(["obligation", "option"], 30)}
    home.settings(f'[settlement]\nshortfall = "{rule}"').month(holdings=pd.DataFrame(holdings))
    congest(home, days[0], random, slice(1, 4), "plant")
    congest(home, days[1], random, slice(3, 10), "plant")
    congest(home, days[2], random, slice(3, 10), "a plant")
    congest(home, days[3], random, slice(3, 10), "a plant")
    home.run()

    written = pd.read_csv(pipeline.report(home.path, MONTH).with_name("shortfall_by_holder.csv"))
    expected = home.rows(
        "SELECT element, holder, sum(shortfall_usd) AS usd FROM crr_constraint_hours GROUP BY ALL HAVING usd <> 0"
    )
    assert bool(expected) == (rule != "uplift")
    found = written.set_index(["element", "holder"])["shortfall_usd"].to_dict()
    assert found == pytest.approx({(element, holder): usd for element, holder, usd in expected}, abs=0.0051)


def test_a_statement_shows_its_deepest_shortfalls_and_counts_the_rest(home, monkeypatch):
    monkeypatch.setattr("pipeline.reports.statements.statement.CONSTRAINTS_SHOWN", 2)
    day, right = days_of(MONTH)[5], {"crr_id": [1], "holder": "X", "source": "a", "sink": "b", "mw": 1000, "tou": "ALL"}
    home.month(holdings=pd.DataFrame(right | {"start": day, "end": day}))
    congest(home, day, np.random.default_rng(1), slice(1, 10), "plant")
    home.run()

    page = Page(pipeline.report(home.path, MONTH).parent / statement_address("X"))
    short = home.rows(
        "SELECT element, sum(shortfall_usd) AS usd FROM crr_constraint_hours GROUP BY ALL HAVING usd <> 0 ORDER BY usd"
    )
    assert list(page.table("Shortfall by constraint")) == [element for element, _ in short[:2]]
    assert f"The largest 2 of {len(short)}, before" in page.text
