-- What the month's transfers add to each right, on each stretch of days.
SELECT event, reference, crr_id, tou, start_date, end_date, sum(mw) AS created_mw
FROM register_entries
WHERE event IN ('trade', 'migration', 'default')
GROUP BY ALL
