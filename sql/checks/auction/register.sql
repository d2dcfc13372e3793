-- Each holder's MW-days: those that it came with, plus those bought, less those sold. `ALL` counts as both times of use.
WITH moves AS (
    SELECT holder, mw * (end_date - start_date + 1) * if(tou = 'ALL', 2, 1) AS mw_days FROM opening_holdings
    UNION ALL
    SELECT holder, awarded_mw * day(last_day((month || '-01')::DATE)) FROM upstream.awards
    UNION ALL
    SELECT holder, if(side = 'sell', -1, 1) * awarded_mw * day(last_day((month || '-01')::DATE))
    FROM awards
    WHERE market = 'auction'
    UNION ALL
    SELECT holder, -mw * (end_date - start_date + 1) * if(tou = 'ALL', 2, 1) FROM holdings
)
SELECT holder, sum(mw_days) AS unexplained_mw_days
FROM moves
GROUP BY holder
