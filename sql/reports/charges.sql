-- What each charge paid to all accounts but the balancing account.
SELECT charge, sum(amount_usd) AS amount_usd
FROM ledger
WHERE account <> $balancing
GROUP BY charge
HAVING sum(amount_usd) <> 0
