WITH totals AS (SELECT k, sum(notional) AS owed, sum(greatest(notional, 0)) AS base FROM parts GROUP BY k),
gaps AS (SELECT k, withheld(owed - rent, base) AS share FROM totals JOIN rents USING (k))
SELECT j, sum(notional) AS notional, -sum(share * greatest(notional, 0)) AS shortfall
FROM parts
JOIN gaps USING (k)
GROUP BY j
