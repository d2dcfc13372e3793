-- Participants' ledger lines in the order of their statements, with each line's change. One that is gone stays, as 0.
-- Each `_name` type lists a column's values in reading order, because millions of lines sort slowly as text.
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
SELECT
    period::period_name AS period,
    account::account_name AS account,
    charge::charge_name AS charge,
    crr_id::crr_id_name AS crr_id,
    amount_usd,
    change_usd
FROM lines
WHERE lines.account NOT IN (SELECT unnest($reserved::VARCHAR[]))
ORDER BY 2, 1, 4, 3
