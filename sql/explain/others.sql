-- Amounts that do not come from congestion: awards in the auction and, for a holder, its demand, capacity and lines.
WITH measured AS (
    SELECT sum(mwh) FILTER (participant = $account) AS own_mwh, sum(mwh) AS all_mwh FROM demand
)
SELECT
    'auction' AS charge,
    crr_id,
    format('{} {:.3f} MW at {:.2f} $/MW', if(side = 'sell', 'sold', 'bought'), awarded_mw, price) AS basis,
    if(side = 'sell', 1, -1) * awarded_mw * price AS amount_usd
FROM awards
WHERE market = 'auction' AND awarded_mw > 0 AND month IN (SELECT month FROM balancing_account)

UNION ALL

SELECT
    charge,
    crr_id,
    if(charge = 'annual_auction', 'this month''s instalment, in annual_charges', 'a sale in default_offers'),
    amount_usd::DOUBLE
FROM register_charges
WHERE (account = $account OR crr_id = $crr_id) AND month IN (SELECT month FROM balancing_account)

UNION ALL

SELECT
    'demand_share',
    NULL,
    format('{:.3f} of {:.3f} MWh, sharing a balance of {} $', own_mwh, all_mwh, (-cleared_usd)::VARCHAR),
    -cleared_usd * own_mwh / all_mwh
FROM balancing_account, measured
WHERE own_mwh > 0

UNION ALL

SELECT 'corrective_capacity', NULL, format('{} under {}: Σ LMCP × MW over {} hours', generator, contingency, count(*)), sum(lmcp * mw)
FROM capacity_awards
WHERE if(participant = '', generator, participant) = $account
GROUP BY generator, contingency

UNION ALL

SELECT 'auction_revenue', NULL, format('{:g}% of {}', 100 * share, concat_ws(' under ', element, nullif(contingency, ''))), amount_usd::DOUBLE
FROM owner_revenues
WHERE owner = $account

ORDER BY ALL
