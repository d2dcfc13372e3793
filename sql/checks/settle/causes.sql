-- Each constraint-hour's gap, against the sum of its causes.
WITH explained AS (
    SELECT interval_start, element, contingency, sum(gap_usd) AS causes_usd FROM shortfall_causes GROUP BY ALL
)
SELECT
    interval_start,
    element,
    contingency,
    greatest(0, -imbalance_usd) AS gap_usd,
    causes_usd,
    round(gap_usd - coalesce(causes_usd, 0), 4) + 0.0 AS unexplained_usd
FROM constraint_hours
LEFT JOIN explained USING (interval_start, element, contingency)
