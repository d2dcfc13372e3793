-- Each nomination's award against its size. An allocation is free.
SELECT request_id, tier, requested_mw, awarded_mw, price, requested_mw - awarded_mw AS cut_mw
FROM awards
WHERE market = 'allocation' AND requested_mw IS NOT NULL
