-- Each constraint's gap by cause, the largest first.
SELECT element, contingency, cause, sum(gap_usd) AS gap_usd
FROM shortfall_causes
GROUP BY ALL
HAVING abs(sum(gap_usd)) >= 0.005
ORDER BY gap_usd DESC, cause
