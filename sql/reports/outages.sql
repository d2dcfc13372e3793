-- For each constraint, the outages that are blamed for its gaps, and those of its own element.
WITH outages AS (
    SELECT DISTINCT element AS outage, start_time, end_time, limit_mw FROM day_outages
),
blamed AS (
    -- An outage that the model has and a day lacks is to blame outside its own dates.
    SELECT element, contingency, outage, sum(gap_usd) AS gap_usd, mode(outage_reason ORDER BY outage_reason) AS reason
    FROM shortfall_causes
    WHERE outage IS NOT NULL
    GROUP BY ALL
),
own AS (
    SELECT DISTINCT element, contingency, element AS outage
    FROM constraint_hours
    WHERE element IN (SELECT outage FROM outages)
)
SELECT
    element,
    contingency,
    outage,
    strftime(start_time, '%Y-%m-%d %H:%M') AS starts,
    strftime(end_time, '%Y-%m-%d %H:%M') AS ends,
    epoch(start_time) AS start_epoch,
    epoch(end_time) AS end_epoch,
    limit_mw,
    if(row_number() OVER each_outage = 1, gap_usd, NULL) AS gap_usd,
    reason
FROM blamed
FULL JOIN own USING (element, contingency, outage)
LEFT JOIN outages USING (outage)
WINDOW each_outage AS (PARTITION BY element, contingency, outage ORDER BY start_time, end_time, limit_mw)
ORDER BY blamed.gap_usd DESC NULLS LAST, outage, start_time, end_time, limit_mw
