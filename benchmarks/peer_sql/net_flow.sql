WITH totals AS (SELECT k, sum(notional) AS owed FROM parts GROUP BY k),
gaps AS (SELECT k, withheld(owed - rent, owed) AS share FROM totals JOIN rents USING (k))
SELECT j, sum(notional) AS notional, -sum(share * notional) AS shortfall
FROM parts
JOIN gaps USING (k)
GROUP BY j
