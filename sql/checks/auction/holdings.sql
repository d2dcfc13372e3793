-- The MW of each right that will settle.
SELECT crr_id, holder, tou, start_date, mw FROM holdings
