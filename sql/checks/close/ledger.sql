-- The month's own lines summed, and the balancing account against every line that was posted to it.
WITH own AS (
    SELECT
        coalesce(sum(amount_usd), 0) AS total_usd,
        coalesce(sum(amount_usd) FILTER (account = 'balancing_account'), 0) AS at_close_usd
    FROM ledger
),
daily AS (
    SELECT coalesce(sum(amount_usd), 0) AS posted_usd
    FROM upstream.ledger
    WHERE account = 'balancing_account' AND starts_with(period, $period || '-')
)
SELECT
    month,
    total_usd,
    closing_usd,
    opening_usd + posted_usd + at_close_usd - closing_usd AS unexplained_usd,
    if(EXISTS (FROM demand WHERE mwh >= 1e-6), closing_usd, 0) AS uncleared_usd
FROM balancing_account, own, daily
