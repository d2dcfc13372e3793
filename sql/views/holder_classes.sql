-- Each holder's class in each month: `load_serving` if it has measured demand, else `physical` if it has physical
-- schedules, else `financial`.
WITH serving AS (
    SELECT DISTINCT strftime(trade_date, '%Y-%m') AS month, participant AS holder FROM demand WHERE mwh > 0
),
scheduling AS (
    SELECT DISTINCT strftime(trade_date, '%Y-%m') AS month, participant AS holder
    FROM schedules
    WHERE kind = 'physical' AND mw <> 0
)
SELECT
    month,
    holder,
    CASE
        WHEN serving.holder IS NOT NULL THEN 'load_serving'
        WHEN scheduling.holder IS NOT NULL THEN 'physical'
        ELSE 'financial'
    END AS holder_class
FROM (SELECT DISTINCT month, holder FROM holdings)
LEFT JOIN serving USING (month, holder)
LEFT JOIN scheduling USING (month, holder)
