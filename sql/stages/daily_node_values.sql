-- Each node's congestion price, summed over each time of use of each day, as rights settle on it.
WITH hours AS (
    SELECT trade_date, detail, interval_start, tou
    FROM (SELECT unnest($dates::DATE[]) AS trade_date, unnest($hours::TIMESTAMPTZ[]) AS interval_start, unnest($tous::TEXT[]) AS tou)
    JOIN days USING (trade_date)
),
nodes AS (SELECT unnest($nodes::TEXT[]) AS node),
shadow_prices AS (
    SELECT hours.trade_date, tou, factor_set, fsum(shadow_price ORDER BY interval_start) AS shadow_price
    FROM day_constraints
    JOIN hours USING (interval_start)
    GROUP BY ALL
),
congested AS (
    SELECT trade_date, tou, node, -fsum(shadow_price * shift_factor ORDER BY factor_set) AS mcc
    FROM shadow_prices
    JOIN day_factors USING (trade_date, factor_set)
    WHERE abs(shift_factor) >= $threshold AND node IN (FROM nodes)
    GROUP BY ALL
)
SELECT trade_date, tou, node, coalesce(mcc, 0) AS mcc
FROM (SELECT DISTINCT trade_date, tou FROM hours WHERE detail <> 'prices_only')
CROSS JOIN nodes
LEFT JOIN congested USING (trade_date, tou, node)
UNION ALL
-- A day of prices alone counts for a node only if none of its hours is missing.
SELECT hours.trade_date, tou, node, if(count(mcc) = count(*), fsum(mcc ORDER BY interval_start), NULL)
FROM hours
CROSS JOIN nodes
LEFT JOIN prices USING (interval_start, node)
WHERE detail = 'prices_only'
GROUP BY ALL
