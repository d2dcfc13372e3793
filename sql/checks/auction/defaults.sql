-- Each right that a defaulter sold: its proceeds against its floor, and against what the collateral fund is paid.
WITH sold AS (
    SELECT holder, crr_id, sum(proceeds_usd) AS proceeds_usd, sum(floor_usd * sold_mw / mw) AS floor_usd
    FROM default_offers
    WHERE sold_mw > 0
    GROUP BY ALL
),
lines AS (
    SELECT *, sum(amount_usd) OVER (PARTITION BY crr_id) AS total_usd
    FROM register_charges
    WHERE charge = 'default_sale'
)
SELECT
    holder,
    sold.crr_id,
    proceeds_usd - floor_usd AS above_floor_usd,
    proceeds_usd - coalesce(amount_usd, 0) AS not_in_fund_usd,
    coalesce(total_usd, 0)::DOUBLE AS from_balancing_usd
FROM sold
LEFT JOIN lines ON lines.crr_id = sold.crr_id AND account = 'collateral_fund:' || holder
