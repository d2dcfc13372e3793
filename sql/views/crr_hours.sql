-- Each right's hours: those with a binding constraint or, on a day with prices only, all that it covers.
-- Clawback is the day's; what the month's close adds to it is in clawback_adjustments.
WITH summed AS (
    SELECT trade_date, interval_start, crr_id, holder, tou, sum(notional_usd) AS notional_usd, sum(shortfall_usd) AS shortfall_usd
    FROM crr_constraint_hours
    GROUP BY ALL
)
SELECT trade_date, interval_start, crr_id, holder, notional_usd, shortfall_usd, coalesce(clawback_usd, 0) AS clawback_usd
FROM summed
LEFT JOIN clawback_hours USING (trade_date, interval_start, crr_id, holder, tou)

UNION ALL

SELECT rights.trade_date, at_sink.interval_start, crr_id, holder, mw * (at_sink.mcc - at_source.mcc), 0, 0
FROM crr_days AS rights
JOIN settled_prices AS at_sink
    ON at_sink.trade_date = rights.trade_date AND at_sink.node = rights.sink AND rights.tou IN (at_sink.tou, 'ALL')
JOIN settled_prices AS at_source
    ON at_source.interval_start = at_sink.interval_start AND at_source.node = rights.source
