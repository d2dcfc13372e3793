-- Each day of the month, with the sum of its ledger.
WITH calendar AS (
    SELECT unnest(generate_series(($period || '-01')::DATE, last_day(($period || '-01')::DATE), INTERVAL 1 DAY))::DATE AS trade_date
),
totals AS (SELECT period, sum(amount_usd) AS total_usd FROM upstream.ledger GROUP BY period)
SELECT trade_date, days.hours, coalesce(total_usd, 0) AS total_usd
FROM calendar
LEFT JOIN days USING (trade_date)
LEFT JOIN totals ON period = trade_date::VARCHAR
