"""The clawback paper's tables and examples, through the stages. Each case has an hour of one day to itself."""

import pandas as pd
import pytest

import pipeline
from tests.homes import DAY, NOON, Home, case, hours
from tests.settlement.markets import Day, holdings, paid, settings

CAP = 2
TABLE_1 = {"C1": (100, 0.3, -0.3), "C2": (200, 0.9, 0.5), "C3": (100, -0.5, -0.9), "C4": (100, 0.02, -0.06)}
TABLE_2 = {"J": (1, 0.7), "K": (100, 0.6), "L": (100, 0.5), "X": (-1, -0.1), "Y": (-100, -0.04), "Z": (-100, -0.03)}
WITHOUT_X = {node: award for node, award in TABLE_2.items() if node != "X"}


class Cases:
    """H holds 1 MW from A to B, bought at $2 an hour. Every constraint carries 1,000 MW in all."""

    def __init__(self):
        self.day, self.hours = Day(), {}

    def add(self, name, constraints, virtuals, *, on=None, who="H", real_time=0, sign=1, flow=1000):
        hour = self.hours[name] = hours()[len(self.hours)]
        for node, (mw, _) in virtuals.items():
            self.day.virtual(who, node, mw, hour)
        for element, (price, source, sink) in constraints.items():
            moved = {node: factor for node, (_, factor) in virtuals.items() if element in (on or constraints)}
            factors = {"A": source, "B": sink, element: 1, **moved}
            self.day.binds(element, sign * price, {node: sign * factor for node, factor in factors.items()}, hour)
            self.day.injects(element, flow - sum(virtuals[node][0] * sf for node, sf in moved.items()), hour=hour)
        self.day.in_real_time(hour, A=0, B=real_time)

    def add_parts(self, name, flagged, other=None, mw=500, **more):
        """Constraints that add these $/MW, with H's virtual flow on the first."""
        constraints = {"C1": (flagged * 2, 0.25, -0.25)} | ({"C2": (other * 2, 0.25, -0.25)} if other else {})
        self.add(name, constraints, {"V": (mw, 1)}, on=["C1"], **more)


def cases():
    market = Cases()
    market.add("table 2", TABLE_1, TABLE_2)
    market.add("table 2 without X", TABLE_1, WITHOUT_X)
    market.add("table 2 reversed", TABLE_1, TABLE_2, sign=-1)
    market.add("real time as high", TABLE_1, TABLE_2, real_time=188)
    market.add("constraints 3 and 4", TABLE_1, TABLE_2, on=["C3", "C4"])
    market.add("1 MW at 0.76", {"C1": TABLE_1["C1"]}, {"J": (1, 0.76)})
    market.add("1,000 MW at 0.74", {"C1": TABLE_1["C1"]}, {"J": (1000, 0.74)})
    market.add("exactly 0.75", {"C1": TABLE_1["C1"]}, {"J": (1, 0.55), "X": (-1, -0.2)})
    market.add_parts("example 1", 10, 0.5)
    market.add_parts("example 2", 0.5, 10)
    market.add_parts("affiliate", 10, who="SISTER")
    market.add_parts("stranger", 10, who="GROUP")
    market.add_parts("relieving", 10, mw=-500)
    market.add("small factor", {"C1": (20, 0.25, -0.25)}, {"V": (5000, 0.09)})
    market.add("short", {"C1": (20, 0.25, -0.25)}, {"V": (0.2, 1)}, flow=0.3)
    for part, mw in ((1.99, 200), (1.99, 201), (2, 100), (2, 101), (5, 50), (5, 51), (10, 50), (10.01, 21)):
        market.add_parts(f"${part} at {mw / 10}%", part, mw=mw)
    return market


@pytest.fixture(scope="module")
def kept(tmp_path_factory):
    """Settles under some settings, and gives what the right keeps in each case."""
    home, market = Home(tmp_path_factory.mktemp("clawback")), cases()
    affiliates = "participant,affiliate_group\nH,GROUP\nSISTER,GROUP\nGROUP,"
    market.day.write(home.month(holdings=holdings(("R", "H", "A", "B", 1, "ALL", CAP * 744)), participants=affiliates))

    def under(**values):
        home.settings(settings(**values)).run()
        rows = home.rows("SELECT interval_start, notional_usd + shortfall_usd + clawback_usd FROM crr_hours")
        by_hour = {hour.isoformat(): round(usd, 6) for hour, usd in rows}
        return {name: by_hour[hour] for name, hour in market.hours.items()}

    under.home, under.hours = home, market.hours
    return under


def assert_keeps(found, expected):
    assert {name: found[name] for name in expected} == expected


def test_the_pjm_rule(kept):
    expected = {"table 2": CAP, "table 2 without X": 188, "table 2 reversed": CAP, "real time as high": 188}
    expected |= {"constraints 3 and 4": 188, "1 MW at 0.76": CAP, "1,000 MW at 0.74": 60, "exactly 0.75": 60}
    assert_keeps(kept(clawback="pjm"), expected)
    where = f"WHERE interval_start = '{kept.hours['table 2']}'"
    parts = kept.home.rows(f"SELECT notional_usd FROM crr_constraint_hours {where} ORDER BY element")
    assert [part for (part,) in parts] == pytest.approx([60, 80, 40, 8])
    evidence = (
        f"SELECT element, supply_factor, demand_factor, threshold, dam_spread, rt_spread FROM clawback_evidence {where}"
    )
    assert kept.home.rows(evidence) == [("C1", 0.7, -0.1, 0.75, pytest.approx(188), 0)]


@pytest.mark.parametrize(
    ("rule", "first", "second", "of_table_1", "short"),
    [("cap", 2, 2, 2, 2), ("remove", 0.5, 10, 188 - 48, 0), ("remove_to_cap", 2, 10, 188 - 48, 2)],
    ids=["A", "B1", "B2"],
)
def test_the_alternative_approaches(kept, rule, first, second, of_table_1, short):
    """Figure 2. In the short hour $4 of the $10 is gone already, and is not taken again."""
    flagged = 0 if rule == "remove" else CAP
    expected = {"example 1": first, "example 2": second, "constraints 3 and 4": of_table_1, "short": short}
    expected |= {"1 MW at 0.76": 60, "1,000 MW at 0.74": flagged, "real time as high": 188}
    expected |= {"affiliate": flagged, "stranger": 10, "relieving": 10, "small factor": flagged}
    expected |= {"table 2 reversed": flagged, "$2 at 10.0%": 2}
    assert_keeps(kept(clawback=rule), expected)
    evidence = "SELECT element, virtual_flow_mw, dam_flow_mw, threshold FROM clawback_evidence"
    assert kept.home.rows(f"{evidence} WHERE interval_start = '{kept.hours['example 2']}'") == [("C1", 500, 1000, 0.1)]


def test_the_sliding_scale(kept):
    """Table 3, at and just past each threshold."""
    expected = {"$1.99 at 20.0%": 1.99, "$1.99 at 20.1%": 0, "$2 at 10.0%": 2, "$2 at 10.1%": 0}
    expected |= {"$5 at 5.0%": 5, "$5 at 5.1%": 0, "$10 at 5.0%": 10, "$10.01 at 2.1%": 0}
    assert_keeps(kept(clawback="remove", flow_threshold="sliding"), expected)


def test_small_factors_and_small_parts_can_be_dropped(kept):
    found = kept(clawback="cap", min_shift_factor=0.1, min_part=1)
    assert_keeps(found, {"small factor": 10, "example 2": 10.5, "example 1": CAP})


def test_a_day_settles_without_clawback_until_its_real_time_prices_are_all_there(home):
    home.settings(settings(clawback="cap")).month(holdings=holdings(("R", "H", "L", "hub", 10)))
    Day().flows("L", 10, 50).virtual("H", "L", 50).write(home)

    def settle_with(rows):
        if rows:
            home.day(rt_prices=pd.DataFrame(rows, columns=["interval_start", "node", "mcc"]))
        (outcome,) = (outcome for outcome in home.run() if outcome.stage == "settle")
        return outcome.version, " ".join(outcome.notices), paid(home, "clawback")

    version, said, taken = settle_with([])
    assert (version, taken) == (1, {})
    assert "no real-time prices, so it settles without clawback" in said

    quarters = [
        (NOON.replace(":00:00", f":{minute:02}:00"), "L", mcc) for minute, mcc in ((0, -30), (15, 0), (30, 0), (45, -9))
    ]
    version, said, taken = settle_with(quarters)
    assert (version, taken) == (2, {})
    assert "need a price at hub" in said

    version, said, taken = settle_with([*quarters, (NOON, "hub", 0)])
    assert (version, taken) == (3, {"R": -100})
    assert "their cap is $0: R" in said
    assert home.value("SELECT rt_spread FROM clawback_hours") == 9.75
    assert (
        home.value("SELECT changed_inputs FROM resettlements WHERE account = 'H'")
        == f"inbox/days/{DAY}/rt_prices.csv changed"
    )

    home.day(rt_prices="interval_start,node,mcc\n2026-07-02T00:00:00-07:00,L,1")
    with pytest.raises(pipeline.InputError, match=r"row 2, column interval_start: .* is not in 2026-07-01"):
        pipeline.ingest(home.path, DAY)


@pytest.mark.slow
def test_an_allocated_right_is_capped_at_its_paths_latest_auction_price(home):
    """Footnote 2. June's auction prices the path at $3 for each of its 416 on-peak hours, and July has none."""
    home.settings(settings(clawback="cap")).reference(network=case({1: 0, 2: 100}, [(1, 2, 0.1, 100)]))
    home.month("2026-06", bids=f"bid_id,bidder,source,sink,tou,mw,price\nB,X,1,2,ON,500,{3 * 416}").run("2026-06")
    rights = holdings(
        ("FREE", "H", "1", "2", 10, "ON", 0), ("SEASON", "H", "1", "2", 10, "ON", 5 * 1232), end="2026-09-30"
    )
    home.month(holdings=rights.assign(origin=["allocation", "auction"]))
    day = Day().binds("1-2-1", 10).virtual("H", "1", 100).injects("2", -100)
    day.in_real_time(**{"1": 0, "2": 0}).write(home).run()
    assert paid(home, "clawback") == {"FREE": -70, "SEASON": -50}
