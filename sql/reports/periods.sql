-- The ledger's totals for each day and for the close. Rights are paid every charge that names one, but their price.
SELECT
    period,
    -coalesce(sum(amount_usd) FILTER (charge = 'congestion_rent'), 0) AS rent_usd,
    coalesce(sum(amount_usd) FILTER (charge = 'notional'), 0) AS notional_usd,
    coalesce(sum(amount_usd) FILTER (charge = 'shortfall'), 0) AS shortfall_usd,
    coalesce(sum(amount_usd) FILTER (charge = 'make_whole'), 0) AS make_whole_usd,
    coalesce(sum(amount_usd) FILTER (crr_id IS NOT NULL AND charge <> 'auction'), 0) AS paid_usd
FROM ledger
GROUP BY period
