-- The day's totals by three routes: over hours, over rights, and in the ledger, where each line may round by half a cent.
WITH posted AS (
    SELECT charge, sum(amount_usd)::DOUBLE AS usd FROM ledger GROUP BY charge
),
by_hour AS (
    SELECT
        -sum(rent_usd) AS congestion_rent,
        sum(notional_usd) AS notional,
        sum(shortfall_usd) AS shortfall,
        (SELECT sum(clawback_usd) FROM clawback_hours) AS clawback
    FROM constraint_hours
),
by_right AS (
    SELECT sum(notional_usd) AS notional, sum(shortfall_usd) AS shortfall, sum(clawback_usd) AS clawback, count(*) AS rights
    FROM crr_days
),
totals AS (
    SELECT
        unnest(['congestion_rent', 'notional', 'shortfall', 'clawback']) AS charge,
        unnest([congestion_rent, by_hour.notional, by_hour.shortfall, by_hour.clawback]) AS constraints_usd,
        unnest([congestion_rent, by_right.notional, by_right.shortfall, by_right.clawback]) AS rights_usd,
        unnest([1, rights, rights, rights]) AS lines
    FROM by_hour, by_right
)
SELECT
    charge,
    constraints_usd,
    rights_usd,
    posted.usd AS ledger_usd,
    round(if(detail = 'prices_only', 0, coalesce(constraints_usd, 0) - coalesce(rights_usd, 0)), 4) + 0.0 AS difference_usd,
    abs(coalesce(posted.usd, 0) - coalesce(rights_usd, 0)) / greatest(lines, 1) AS rounding_per_line_usd,
    greatest(0, rounding_per_line_usd - 0.005) AS beyond_rounding_usd
FROM totals
CROSS JOIN days
LEFT JOIN posted USING (charge)
