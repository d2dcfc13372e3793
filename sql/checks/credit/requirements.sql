-- Each requirement against its bids or its rights, and each call against the collateral.
WITH steps AS (
    SELECT
        *,
        if(side = 'sell', greatest(-price * mw, 0), price * mw) AS payment_usd,
        max(mw) OVER (PARTITION BY auction, bid_id) AS full_mw
    FROM bid_steps
),
bids AS (
    SELECT
        auction,
        bidder,
        max(
            CASE $credit_pre_auction
                WHEN 'by_step' THEN greatest(payment_usd, 0) + margin * mw
                ELSE abs(payment_usd) + margin * full_mw
            END
        ) AS exposure_usd
    FROM steps
    GROUP BY auction, bidder, bid_id
),
expected AS (
    SELECT bidder AS participant, 'pre_auction' AS kind, greatest($credit_minimum_usd, max(usd)) AS expected_usd
    FROM (SELECT bidder, sum(exposure_usd) AS usd FROM bids GROUP BY auction, bidder)
    GROUP BY bidder
    UNION ALL
    SELECT holder, 'holding', greatest(0, sum(margin_usd - value_usd), sum(margin_usd - event_value_usd))
    FROM credit_rights
    GROUP BY holder
)
SELECT
    participant,
    kind,
    amount_usd,
    coalesce(amount_usd, 0) - coalesce(expected_usd, 0) AS amount_error,
    if(collateral_usd IS NULL, 0, call_usd - greatest(amount_usd - withheld_usd - collateral_usd, 0)) AS call_error
FROM credit_evaluations
FULL JOIN expected USING (participant, kind)
