-- Each constraint's month: what it collected, what it owed, and what its rights gave up and got back.
-- `adequacy` is rent over notional value, and null where nothing was owed.
WITH months AS (
    SELECT
        strftime(trade_date, '%Y-%m') AS month,
        element,
        contingency,
        count(*) AS binding_hours,
        count(*) FILTER (imbalance_usd < -0.005) AS short_hours,
        sum(rent_usd) AS rent_usd,
        sum(notional_usd) AS notional_usd,
        sum(greatest(imbalance_usd, 0)) AS surplus_usd,
        sum(greatest(-imbalance_usd, 0)) AS gap_usd,
        sum(imbalance_usd) AS imbalance_usd,
        sum(shortfall_usd) AS shortfall_usd,
        bool_and(enforced) AS enforced
    FROM constraint_hours
    GROUP BY ALL
)
SELECT
    months.*,
    0 - coalesce(share, 0) * months.shortfall_usd AS make_whole_usd,
    if(notional_usd > 0.005, rent_usd / notional_usd, NULL) AS adequacy
FROM months
LEFT JOIN make_whole_shares USING (month, element, contingency)
