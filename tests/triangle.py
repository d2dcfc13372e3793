"""A three-bus market small enough to settle by hand.

The three lines have equal reactance, so 1 MW from bus 1 to bus 3 puts 2/3 MW on line 1-3 and 1/3 on the way round.
"""

from tests.homes import DAY, NOON, case, schedules

NETWORK = case(
    {1: 0, 2: 0, 3: 150}, [(1, 2, 0.1, 500), (2, 3, 0.1, 500), (1, 3, 0.1, 100)], [(1, 400, 10), (3, 400, 40)]
)
CONSTRAINTS = "interval_start,element,contingency,shadow_price\n"
HOLDINGS = "crr_id,holder,source,sink,mw,tou,start,end\nR1,ANN,1,3,90,ALL,2026-07-01,2026-07-31"
FLOWING = [("1", 150, "GEN"), ("3", -150, "LOAD")]


def congested_day(home, day=DAY, shadow_price=30):
    """Line 1-3 carries 100 MW at noon, so the rent is 100 × the shadow price, and R1 is worth 60 × it."""
    noon = NOON.replace(DAY, day)
    return home.day(day, constraints=f"{CONSTRAINTS}{noon},1-3-1,,{shadow_price}", schedules=schedules(FLOWING, day))


def triangle(home):
    return congested_day(home.month(network=NETWORK, holdings=HOLDINGS))


def rent(home):
    return home.value("SELECT sum(rent_usd) FROM constraint_hours")
