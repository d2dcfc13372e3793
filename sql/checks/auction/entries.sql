-- Each award against what it entered in the register.
WITH entered AS (
    SELECT crr_id, holder, reference AS request_id, mw
    FROM register_entries
    WHERE event IN ('allocation', 'auction', 'sale')
    UNION ALL
    SELECT crr_id, holder, request_id, if(side = 'sell', 1, -1) * awarded_mw FROM awards
)
SELECT request_id, crr_id, holder, sum(mw) AS unexplained_mw
FROM entered
GROUP BY ALL
