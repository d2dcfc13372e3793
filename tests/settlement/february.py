"""One small month, worked out by hand.

Buses 1 and 2 each reach the load at bus 3 by a line of their own. Rights send a net 40 MW over the first, and 50 MW
over the second. Two off-peak hours are congested, at $10 and $4:

    hour     line 1-3-1                       line 2-3-1
    SHORT    flow 20: α = 0.5, gap $200       flow 25: α = 0.5, gap $100
    AMPLE    flow 45: surplus $50             flow 80: surplus $120

In the short hour, half of the first line's flow is A's virtual supply. The auction sells what is left on-peak.
"""

from tests.homes import case
from tests.settlement.markets import Day, holdings, settings

MONTH, HOURS = "2026-02", 672
SHORT, AMPLE = "2026-02-02T01:00:00-08:00", "2026-02-03T01:00:00-08:00"
STAR = case({1: 0, 2: 0, 3: 100}, [(1, 3, 0.1, 100), (2, 3, 0.1, 100)])


def short_day(first_price=10):
    day = Day(SHORT[:10]).binds("1-3-1", first_price, hour=SHORT).binds("2-3-1", 4, hour=SHORT)
    day.injects("1", 10, "GEN", hour=SHORT).virtual("A", "1", 10, SHORT).injects("2", 25, "B", hour=SHORT)
    return day.injects("3", -45, "CITY", hour=SHORT).in_real_time(SHORT, **{"1": 0, "2": 0, "3": 0})


def ample_day():
    day = Day(AMPLE[:10]).binds("1-3-1", 10, hour=AMPLE).binds("2-3-1", 4, hour=AMPLE)
    day.injects("1", 45, "GEN", hour=AMPLE).injects("2", 80, "B", hour=AMPLE)
    return day.injects("3", -90, "CITY", hour=AMPLE).injects("3", -35, "C", hour=AMPLE)


def rules(**values):
    return settings(clawback="cap", **values)


def write_open_february(home):
    rights = [("A1", "A", "1", "3", 60, "ALL", 2 * HOURS), ("C1", "C", "3", "1", 20, "ALL", -HOURS)]
    rights.append(("B1", "B", "2", "3", 50, "ALL", HOURS))
    home.settings(rules()).month(
        MONTH,
        network=STAR,
        holdings=holdings(*rights, start="2026-02-01", end="2026-02-28"),
        bids="bid_id,bidder,source,sink,tou,mw,price\nX1,X,1,3,ON,200,5\nY1,Y,2,3,ON,200,2",
    )
    short_day().write(home)
    return ample_day().write(home)


def write_february(home):
    return write_open_february(home).quiet_days(MONTH)
