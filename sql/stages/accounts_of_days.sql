-- A month's days, summed by account and charge.
SELECT account, charge, sum(amount_usd) AS amount_usd
FROM ledger
WHERE starts_with(period, $month || '-')
GROUP BY ALL
