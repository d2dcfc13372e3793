-- What bought rights cost against what they were paid, by month and class of holder. Allocated rights and rights with
-- no known price are left out. A price counts for the hours settled so far, so open months and long terms compare
-- fairly. `uplift_usd` is the class's share, by notional value, of what all rights were paid beyond the rent.
WITH rights AS (
    SELECT
        date_trunc('month', trade_date) AS first_day,
        crr_id,
        holder,
        sum(hourly_price * mw * hours) AS auction_usd,
        sum(notional_usd) AS notional_usd,
        sum(notional_usd + shortfall_usd + clawback_usd) AS daily_usd
    FROM crr_days
    WHERE hourly_price IS NOT NULL AND origin <> 'allocation'
    GROUP BY ALL
),
at_close AS (
    SELECT period AS month, crr_id, account AS holder, sum(amount_usd)::DOUBLE AS closing_usd
    FROM ledger
    WHERE length(period) = 7 AND charge IN ('make_whole', 'rebate', 'clawback')
    GROUP BY ALL
),
classes AS (
    SELECT
        month,
        holder_class,
        count(DISTINCT holder) AS holders,
        count(DISTINCT crr_id) AS rights,
        sum(auction_usd) AS auction_usd,
        sum(notional_usd) AS notional_usd,
        sum(daily_usd + coalesce(closing_usd, 0)) AS payout_usd
    FROM (SELECT *, strftime(first_day, '%Y-%m') AS month FROM rights)
    JOIN holder_classes USING (month, holder)
    LEFT JOIN at_close USING (month, crr_id, holder)
    GROUP BY ALL
),
market AS (
    SELECT month, greatest(0, -sum(imbalance_usd - shortfall_usd - make_whole_usd)) / sum(notional_usd) AS uplift_share
    FROM constraint_adequacy
    GROUP BY month
    HAVING sum(notional_usd) > 0.005
)
SELECT
    classes.*,
    if(auction_usd > 0.005, payout_usd / auction_usd, NULL) AS payout_ratio,
    coalesce(uplift_share, 0) * notional_usd + 0.0 AS uplift_usd
FROM classes
LEFT JOIN market USING (month)
