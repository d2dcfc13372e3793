-- The rows in each hour: of schedules or, on a day with prices only, of prices.
WITH given AS (
    SELECT interval_start FROM schedules
    UNION ALL
    SELECT interval_start FROM prices WHERE (SELECT detail FROM days) = 'prices_only'
),
counted AS (SELECT interval_start, count(*) AS row_count FROM given GROUP BY interval_start)
SELECT interval_start, if(market_hours.interval_start IS NULL, NULL, coalesce(row_count, 0)) AS row_count
FROM market_hours
FULL JOIN counted USING (interval_start)
