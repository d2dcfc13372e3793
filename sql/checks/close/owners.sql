-- What transmission owners are paid, with the part that has no owner, against the revenue that the auction raised.
WITH posted AS (
    SELECT
        coalesce(-sum(amount_usd) FILTER (charge IN ('auction', 'annual_auction', 'default_sale')), 0) AS raised_usd,
        coalesce(sum(amount_usd) FILTER (charge = 'auction_revenue'), 0) AS paid_usd
    FROM ledger
),
shared AS (
    SELECT count(*) AS parts, coalesce(sum(amount_usd) FILTER (owner IS NULL), 0) AS unowned_usd
    FROM owner_revenues
    WHERE month = $period
)
SELECT raised_usd, paid_usd, unowned_usd, paid_usd + unowned_usd - if(parts > 0, raised_usd, 0) AS excess_usd
FROM posted, shared
