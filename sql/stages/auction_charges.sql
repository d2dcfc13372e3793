-- What each auction award is paid: a buyer pays the path's price, and a seller receives it.
SELECT crr_id, holder, if(side = 'sell', 1, -1) * awarded_mw * price AS amount_usd
FROM awards
WHERE market = 'auction' AND awarded_mw > 0
