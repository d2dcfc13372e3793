-- Each holder's rights, with the largest size that each had in the month. One that was sold whole has only its sale.
WITH rights AS (
    SELECT holder, crr_id, source, sink, tou, mw FROM holdings

    UNION ALL

    SELECT holder, crr_id, source, sink, tou, 0 FROM awards WHERE side = 'sell' AND awarded_mw > 0
)
SELECT
    holder,
    crr_id,
    min(source) AS source,
    min(sink) AS sink,
    if(min(tou) = max(tou), min(tou), 'ALL') AS tou,
    max(mw) AS mw
FROM rights
GROUP BY ALL
