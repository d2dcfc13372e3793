import pytest

import pipeline
from tests.homes import NOON, case, schedules
from tests.reports.example import ALICE, BIDDER, BOB, CAROL, MONTH, PATH, UTILITY, binding, first_days
from tests.reports.reading import Page

UNKNOWN_BUT_PAID = ["unknown", "$100.00", "unknown", "$100.00", "unknown"]


def series(figure):
    return {trace["name"]: trace for trace in figure["data"] if "name" in trace}


def test_headline_figures(month):
    assert month.figures == {
        "Congestion rent": "$1,500.00",
        "Notional value": "$2,300.00",
        "Shortfall": "-$700.00",
        "Paid to rights": "$1,600.00",
        "Funding ratio": f"{1500 / 2200:.1%}",
    }
    assert "Closed November 2026: 30 of 30 days settled." in month.text


def test_days_in_the_table_and_the_chart(month):
    first = month.row("Rent against", "Sun 01 Nov")
    assert first == ["25 hours", "$900.00", "$1,200.00", "-$300.00", "$900.00", "75.0%", "75.0%"]
    drawn = {name: trace["y"][:4] for name, trace in series(month.chart("Rent against")).items()}
    assert drawn == {
        "Congestion rent": [900, 600, None, 0],
        "Notional value": [1200, 1000, 100, 0],
        "Paid to rights": [900, 600, 100, 0],
    }


def test_a_day_with_prices_only_has_unknown_rent_and_says_so(month):
    assert month.row("Rent against", "Tue 03 Nov") == ["Prices only", *UNKNOWN_BUT_PAID, "unknown"]
    assert "1 day lacks constraint detail" in month.text


def test_the_hour_that_repeats_has_its_own_cell(month):
    (heat,) = month.chart("De-rate factors")["data"]
    cells = {
        (day, time): factor
        for time, row in zip(heat["y"], heat["z"], strict=True)
        for day, factor in zip(heat["x"], row, strict=True)
        if factor is not None
    }
    assert cells == {(1, "01:00"): 1, (1, "01:00 again"): 0.5, (2, "12:00"): 0.6}


def test_gaps_are_split_by_cause(month):
    drawn = {name: trace["x"] for name, trace in series(month.chart("Constraints ranked")).items()}
    assert drawn == {
        "De-rate not in the model": [900],
        "Capacity left unsold": [-500],
        "Unsettled flow": [300],
        "Gap": [700],
    }
    assert month.table("Constraints ranked")[PATH]["Main cause"] == "De-rate not in the model"


def test_auction_revenue_against_payout(month):
    assert month.row("Auction revenue", "Financial") == ["1", "1", "$450.00", "$900.00", "200.0%"]


def test_the_balancing_account_runs_from_opening_to_close(month):
    assert list(month.column("Balancing account", "Balance").items()) == [
        ("Opening balance", "$0.00"),
        ("Congestion rent", "$1,500.00"),
        ("Notional", "-$800.00"),
        ("Shortfall", "-$100.00"),
        ("Auction", "$350.00"),
        ("Demand share", "$0.00"),
        ("Closing balance, as booked", "$0.00"),
        ("Rent of days with prices only", "unknown"),
    ]


@pytest.mark.slow
def test_without_demand_the_balance_opens_the_next_month(closed_home):
    for day in ("2026-11-01", "2026-11-02"):
        closed_home.day(day, demand=f"participant,mwh\n{UTILITY},0")
    closed_home.month("2026-12", network=case({1: 0, 2: 100}, [(1, 2, 0.1, 100)]))
    header = "interval_start,element,contingency,shadow_price"
    closed_home.day("2026-12-01", constraints=header, schedules=schedules([(1, 0)], "2026-12-01")).run(MONTH, "2026-12")
    december = Page(pipeline.report(closed_home.path, "2026-12"))
    assert december.column("Balancing account", "Balance")["Opening balance"] == "$350.00"
    months = december.follow("CRR reports")
    assert list(months.column("By month", "Days settled").items())[:2] == [
        ("December 2026", "1"),
        ("November 2026", "30"),
    ]
    assert (
        months.follow("November 2026").column("Balancing account", "Balance")["Closing balance, as booked"] == "$350.00"
    )


@pytest.mark.parametrize(("shown", "told"), [(2, True), (4, False)])
def test_a_long_list_of_bearers_keeps_the_deepest_and_counts_the_rest(closed_home, monkeypatch, shown, told):
    monkeypatch.setattr("pipeline.reports.constraints._HOLDERS_SHOWN", shown)
    page = Page(pipeline.report(closed_home.path, MONTH)).follow(PATH)
    assert list(page.table("Who bore")) == [*[ALICE, BIDDER, BOB, CAROL][:shown], "Total"]
    assert (f"These are the first {shown} of 4." in page.text) == told


def test_a_constraint_has_its_flows_outage_and_bearers(month):
    page = month.follow(PATH)
    drawn = {name: [y for y in trace["y"][::2] if y] for name, trace in series(page.chart("Flows")).items()}
    assert drawn == {
        "CRR flow": [150, 150, 100],
        "Day-ahead flow": [150, 75, 60],
        "Limit": [150, 150, 60],
        "Shadow price": [4, 4, 10],
    }
    (shaded,) = page.chart("Flows")["layout"]["shapes"]
    assert (shaded["x0"], shaded["x1"]) == (25 + 12, 25 + 13)
    assert page.row("Outages", PATH)[:4] == ["2026-11-02 12:00", "2026-11-02 13:00", "60.0", "$900.00"]
    assert page.column("Who bore", "Shortfall") == {
        ALICE: "-$320.00",
        BIDDER: "-$300.00",
        BOB: "-$160.00",
        CAROL: "$80.00",
        "Total": "-$700.00",
    }


def test_the_auction(month):
    page = month.follow("Auction")
    assert list(page.figures.values()) == ["1", "200.0 MW", "150.0 MW", "$450.00", "$0.00", "$450.00"]
    assert page.row("Binding limits", PATH) == ["OFF", "150.0", "150.0", "150.0", "3.00", "$450.00"]
    assert page.table("Left out")["De-rate"]["Why"].startswith("too short")


def test_an_open_month_is_provisional(open_home):
    page = Page(pipeline.report(open_home.path, MONTH))
    assert "Open November 2026: 3 of 30 days settled. Amounts are provisional" in page.text
    assert page.table("Rent against")["Wed 04 Nov"]["Note"] == "Not settled"
    assert page.column("Balancing account", "Balance")["Balance so far, as booked"] == "-$100.00"
    assert page.follow("Auction").figures["Net revenue"] == "$450.00"
    assert UTILITY not in page.follow("Statements").table("Provisional")


@pytest.mark.slow
def test_a_month_with_no_auction_no_rights_and_no_congestion(home):
    home.month("2026-03", network=case({1: 0, 2: 100}, [(1, 2, 0.1, 100)]))
    home.run("2026-03")
    assert "No day has been settled yet." in Page(pipeline.report(home.path, "2026-03")).text

    header = "interval_start,element,contingency,shadow_price"
    home.day("2026-03-08", constraints=header, schedules=schedules([(1, 0)], "2026-03-08")).run("2026-03")
    page = Page(pipeline.report(home.path, "2026-03"))
    assert (page.figures["Congestion rent"], page.figures["Funding ratio"]) == ("$0.00", "–")
    assert page.table("Rent against")["Sun 08 Mar"]["Note"] == "23 hours"
    assert "No constraint bound." in page.text
    assert "No auction has cleared" in page.follow("Auction").text


@pytest.mark.slow
def test_a_month_with_prices_only_claims_no_rent(home):
    first_days(home)
    for day in ("2026-11-01", "2026-11-02"):
        prices = schedules([(1, 0), (2, 0)], day)[["interval_start", "node"]].assign(mcc=0)
        home.day(day, constraints=None, schedules=None, prices=prices)
    assert home.crr("run", MONTH) == 0
    page = Page(home.path / "reports" / MONTH / "index.html")
    assert list(page.figures.values()) == UNKNOWN_BUT_PAID
    assert "Prices alone do not say which constraints bound." in page.text
    assert "3 days lack constraint detail" in page.follow("Statements").follow(ALICE).text


def test_gross_revenue_less_resales_is_the_ledgers(home):
    """A bidder wins 50 MW at $3: the 10 that are free, and 40 that a holder sells back."""
    home.month(
        network=case({1: 0, 2: 100}, [(1, 2, 0.1, 110)]),
        holdings="crr_id,holder,source,sink,mw,tou,start,end\nR,Seller,1,2,100,ON,2026-07-01,2026-07-31",
        bids="bid_id,bidder,source,sink,tou,mw,price,side,crr_id\nb,Buyer,1,2,ON,60,3,buy,\ns,Seller,1,2,ON,40,1,sell,R",
    ).run()
    page = Page(pipeline.report(home.path, "2026-07")).follow("Auction")
    assert [page.figures[name] for name in ("Gross revenue", "Resales", "Net revenue")] == [
        "$150.00",
        "-$120.00",
        "$30.00",
    ]
    assert page.row("Bidders", "Seller")[-3:] == ["$0.00", "-$120.00", "-$120.00"]


def test_shadow_prices_without_shift_factors_are_listed(home):
    prices = schedules([(1, 0), (2, 0)])[["interval_start", "node"]].assign(mcc=0)
    home.month(holdings="crr_id,holder,source,sink,mw,tou,start,end\nR,Holder,1,2,100,ON,2026-07-01,2026-07-31")
    home.day(prices=prices, constraints=binding([NOON], -7)).run()
    page = Page(pipeline.report(home.path, "2026-07"))
    assert "Shadow prices show 1 binding constraint" in page.text
    assert page.follow("See them").row("Binding in", PATH) == ["1", "7.00", "7.00"]
