-- Participants' ledger lines in the order of their statements, with each line's change. One that is gone stays, as 0.
WITH compared AS (
    SELECT period, account, charge, crr_id, amount_usd, amount_usd AS change_usd
    FROM ledger
    WHERE period IN (SELECT unnest($changed::VARCHAR[]))

    UNION ALL

    SELECT period, account, charge, crr_id, 0, -amount_usd
    FROM replaced_ledger
),
lines AS (
    SELECT
        period,
        account,
        charge,
        crr_id,
        sum(amount_usd)::DECIMAL(18, 2) AS amount_usd,
        sum(change_usd)::DECIMAL(18, 2) AS change_usd
    FROM compared
    GROUP BY ALL

    UNION ALL

    SELECT period, account, charge, crr_id, amount_usd, 0
    FROM ledger
    WHERE period NOT IN (SELECT unnest($changed::VARCHAR[]))
)
FROM lines
WHERE NOT list_contains($reserved, account)
ORDER BY account, length(period) DESC, period, crr_id, charge
