-- Each award against what it entered in the register. A long-term award enters once for each later year.
WITH entered AS (
    SELECT crr_id, holder, reference AS request_id, mw FROM register_entries
    UNION ALL
    SELECT crr_id, holder, request_id, if(side = 'sell', 1, -1) * awarded_mw * if(long_term, $annual_long_term_years, 1)
    FROM annual_awards
)
SELECT request_id, crr_id, holder, sum(mw) AS unexplained_mw
FROM entered
GROUP BY ALL
