-- What annual auctions charge in one month of the seasons that they sold.
SELECT account, 'annual_auction' AS charge, crr_id, sum(amount_usd) AS amount_usd
FROM annual_charges
WHERE due_month = $month
GROUP BY account, crr_id
ORDER BY account, crr_id
