WITH holders AS MATERIALIZED (SELECT k, h, sum(notional) AS net FROM parts GROUP BY ALL),
totals AS (SELECT k, sum(net) AS owed, sum(greatest(net, 0)) AS base FROM holders GROUP BY k),
gaps AS (
    SELECT k, h, if(net > 0, withheld(owed - rent, base), 0) AS share
    FROM totals
    JOIN rents USING (k)
    JOIN holders USING (k)
)
SELECT j, sum(notional) AS notional, -sum(share * notional) AS shortfall
FROM parts
JOIN gaps USING (k, h)
GROUP BY j
