-- Each ingested day's length and kind.
SELECT trade_date::VARCHAR AS day, hours, detail
FROM days
