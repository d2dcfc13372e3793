"""November 2026 on two buses, small enough to settle on paper, under names that try to be more than text.

The interface carries all of the one line, and the auction sells its 150 MW off-peak at $3.

    1 November has 25 hours. Both 01:00 hours bind at $4, with 150 MW scheduled and then 75: the bidder loses $300.
    2 November binds at noon at $10, de-rated to 60 MW against 100 MW of rights: each keeps 60%.
    3 November has prices only, $1 apart at noon.
"""

import pandas as pd

from tests.homes import case, hours, schedules

MONTH = "2026-11"
ALICE, BOB, CAROL = '=HYPERLINK("x")', "<script>alert(1)</script>", "../../Ça & là"
BIDDER, UTILITY = "Bidder", "Utility"
PATH = "<b>path</b> $x^2$ %{y}"
NOON = "2026-11-02T12:00:00-08:00"

NET = {ALICE: 480 + 80, BOB: 240 + 40, CAROL: -120 - 20, BIDDER: 900 - 450, UTILITY: 450 - 100}


def holdings(owner_of_b1=BOB):
    rows = [("+A1", ALICE, 1, 2, 100), ("A2", ALICE, 2, 1, 20), ("B1", owner_of_b1, 1, 2, 40), ("C1", CAROL, 2, 1, 20)]
    frame = pd.DataFrame(rows, columns=["crr_id", "holder", "source", "sink", "mw"])
    return frame.assign(tou="ON", start="2026-11-01", end="2026-11-30")


def binding(times, price):
    return pd.DataFrame({"interval_start": times, "element": PATH, "contingency": "", "shadow_price": price})


def flowing(day, mw_by_hour):
    rows = schedules([(1, 1, "Plant"), (2, -1, UTILITY)], day)
    return rows.assign(mw=rows["mw"] * rows["interval_start"].map(mw_by_hour).fillna(0))


def second_day(home, price=10):
    return home.day("2026-11-02", constraints=binding([NOON], price), schedules=flowing("2026-11-02", {NOON: 60}))


def first_days(home):
    home.month(
        MONTH,
        network=case({1: 0, 2: 100}, [(1, 2, 0.1, 0)]),
        interfaces=pd.DataFrame([{"interface": PATH, "branch": "1-2-1", "factor": 1, "limit_mw": 150}]),
        outages=pd.DataFrame([{"element": PATH, "start": NOON, "end": "2026-11-02T13:00:00-08:00", "limit_mw": 60}]),
        holdings=holdings(),
        bids=f"bid_id,bidder,source,sink,tou,mw,price\nb,{BIDDER},1,2,OFF,200,3",
    )
    twice = hours("2026-11-01")[1:3]
    flows = dict(zip(twice, (150, 75), strict=True))
    home.day("2026-11-01", constraints=binding(twice, 4), schedules=flowing("2026-11-01", flows))
    prices = [(hour, node, int(node == 2 and "T12" in hour)) for hour in hours("2026-11-03") for node in (1, 2)]
    home.day("2026-11-03", prices=pd.DataFrame(prices, columns=["interval_start", "node", "mcc"]))
    return second_day(home)
