-- What the close returns or takes again, over rights and in the ledger, and make-whole against the surpluses that pay it.
-- A line may round by half a cent, and make-whole by as much again for each day whose rounded shortfall it returns.
WITH by_right AS (
    SELECT 'make_whole' AS charge, sum(make_whole_usd) AS usd, count(*) * 32 AS roundings FROM crr_returns WHERE month = $period
    UNION ALL
    SELECT 'rebate', sum(rebate_usd), count(*) FROM crr_returns WHERE month = $period
    UNION ALL
    SELECT 'clawback', sum(adjustment_usd), count(DISTINCT (crr_id, holder)) FROM clawback_adjustments WHERE month = $period
),
posted AS (SELECT charge, sum(amount_usd)::DOUBLE AS usd FROM ledger GROUP BY charge),
funds AS (
    SELECT
        'make_whole' AS charge,
        coalesce(sum(greatest(imbalance_usd, 0)), 0) AS surplus_usd,
        coalesce(-sum(share * constraint_hours.shortfall_usd), 0) AS by_constraint_usd
    FROM constraint_hours
    LEFT JOIN (FROM make_whole_shares WHERE month = $period) USING (element, contingency)
)
SELECT
    charge,
    coalesce(by_right.usd, 0) AS rights_usd,
    posted.usd AS ledger_usd,
    abs(coalesce(posted.usd, 0) - rights_usd) / greatest(roundings, 1) AS rounding_per_line_usd,
    coalesce(rights_usd - by_constraint_usd, 0) AS difference_usd,
    coalesce(greatest(0, rights_usd - surplus_usd), 0) AS unfunded_usd
FROM by_right
LEFT JOIN posted USING (charge)
LEFT JOIN funds USING (charge)
