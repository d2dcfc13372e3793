-- What a month's days charged each right for shortfalls.
SELECT crr_id, account AS holder, sum(amount_usd) AS charged_usd
FROM ledger
WHERE charge = 'shortfall' AND starts_with(period, $month || '-')
GROUP BY ALL
