-- What the stages want known, once for all the periods that it concerns.
SELECT
    stage,
    notice,
    min(period) || if(count(*) > 1, format(' and {} more', count(*) - 1), '') AS periods
FROM notices
GROUP BY stage, notice
ORDER BY min(period), stage, notice
