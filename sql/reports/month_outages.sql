-- Every outage and de-rate that touches an ingested day.
SELECT DISTINCT
    element AS outage,
    strftime(start_time, '%Y-%m-%d %H:%M') AS starts,
    strftime(end_time, '%Y-%m-%d %H:%M') AS ends,
    limit_mw
FROM day_outages
ORDER BY ALL
