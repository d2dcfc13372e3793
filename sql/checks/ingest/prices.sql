-- Published congestion prices against −Σ shadow price × shift factor. They may differ by a constant in each hour and
-- island, because the reference is arbitrary. An operator may publish prices with the threshold applied or without it.
WITH computed AS (
    SELECT
        interval_start,
        node,
        -sum(shadow_price * shift_factor) AS exact,
        -sum(shadow_price * shift_factor) FILTER (
            round(abs(shift_factor), 12) >= $settlement_shift_factor_threshold
        ) AS thresholded
    FROM day_constraints
    JOIN day_factors USING (factor_set)
    WHERE EXISTS (FROM prices)
    GROUP BY ALL
),
paired AS (
    SELECT
        interval_start,
        node,
        island,
        mcc IS NULL AS whole_price,
        coalesce(mcc, lmp) AS published,
        coalesce(exact, 0) AS exact,
        coalesce(thresholded, 0) AS thresholded
    FROM prices
    JOIN known_nodes USING (node)
    LEFT JOIN computed USING (interval_start, node)
    WHERE (SELECT detail FROM days) <> 'prices_only'
),
centred AS (
    SELECT
        *,
        exact + median(published - exact) OVER alike AS expected,
        thresholded + median(published - thresholded) OVER alike AS expected_with_threshold
    FROM paired
    WINDOW alike AS (PARTITION BY interval_start, island, whole_price)
)
SELECT
    interval_start,
    node,
    published,
    expected,
    round(least(abs(published - expected), abs(published - expected_with_threshold)), 9) AS difference
FROM centred
ORDER BY difference DESC, interval_start, node
