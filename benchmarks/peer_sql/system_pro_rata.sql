WITH hourly AS MATERIALIZED (SELECT hour, j, sum(notional) AS notional FROM parts GROUP BY ALL),
totals AS (SELECT hour, sum(notional) AS owed, sum(greatest(notional, 0)) AS base FROM hourly GROUP BY hour),
gaps AS (
    SELECT hour, withheld(owed - rent, base) AS share
    FROM totals
    JOIN (SELECT hour, sum(rent) AS rent FROM rents GROUP BY hour) USING (hour)
)
SELECT j, sum(notional) AS notional, -sum(share * greatest(notional, 0)) AS shortfall
FROM hourly
JOIN gaps USING (hour)
GROUP BY j
