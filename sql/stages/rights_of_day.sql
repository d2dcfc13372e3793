-- The rights that are held on a day.
SELECT * EXCLUDE (month, start_date, end_date)
FROM holdings
WHERE $day::DATE BETWEEN start_date AND end_date
