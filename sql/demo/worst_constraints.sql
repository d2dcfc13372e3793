-- The constraints on which a month's holders gave up most.
SELECT
    element,
    contingency,
    sum(rent_usd) AS rent_usd,
    sum(notional_usd) AS notional_usd,
    sum(shortfall_usd) AS shortfall_usd
FROM constraint_hours
WHERE strftime(trade_date, '%Y-%m') = $month
GROUP BY element, contingency
HAVING sum(shortfall_usd) < -1
ORDER BY shortfall_usd
LIMIT 5
