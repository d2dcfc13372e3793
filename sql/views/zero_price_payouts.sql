-- Rights bought at or near zero, within a cent a MWh, that were paid on a constraint missing from the month's model.
-- `paid_usd` is after shortfall, and before clawback and the month's close.
SELECT
    strftime(trade_date, '%Y-%m') AS month,
    crr_id,
    holder,
    source,
    sink,
    element,
    contingency,
    max(hourly_price) AS hourly_price,
    count(DISTINCT interval_start) AS hours,
    sum(notional_usd) AS notional_usd,
    sum(notional_usd + shortfall_usd) AS paid_usd
FROM crr_constraint_hours
WHERE NOT enforced AND abs(hourly_price) <= 0.01 AND origin <> 'allocation'
GROUP BY ALL
HAVING sum(notional_usd) >= 0.005
