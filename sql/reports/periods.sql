-- The ledger's totals for each day and for the close.
WITH charges AS (SELECT period, charge, sum(amount_usd) AS amount_usd FROM ledger GROUP BY ALL)
SELECT
    period,
    -coalesce(sum(amount_usd) FILTER (charge = 'congestion_rent'), 0) AS rent_usd,
    coalesce(sum(amount_usd) FILTER (charge = 'notional'), 0) AS notional_usd,
    coalesce(sum(amount_usd) FILTER (charge = 'shortfall'), 0) AS shortfall_usd,
    coalesce(sum(amount_usd) FILTER (charge = 'outage_shortfall'), 0) AS outage_shortfall_usd,
    coalesce(sum(amount_usd) FILTER (charge = 'make_whole'), 0) AS make_whole_usd,
    coalesce(sum(amount_usd) FILTER (charge IN ('notional', 'shortfall', 'clawback', 'make_whole', 'rebate')), 0)
        AS paid_usd
FROM charges
GROUP BY period
