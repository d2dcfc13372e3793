-- A month's headline amounts, from the ledger.
SELECT label, coalesce(sign * sum(amount_usd), 0) AS amount_usd
FROM (
    VALUES
        (1, 'Congestion rent', 'congestion_rent', -1),
        (2, 'Notional value of the rights', 'notional', 1),
        (3, 'Shortfall borne by holders', 'shortfall', 1),
        (4, 'Auction revenue', 'auction', -1),
        (5, 'Returned to measured demand', 'demand_share', 1)
) AS lines (position, label, charge, sign)
LEFT JOIN ledger ON ledger.charge = lines.charge AND starts_with(period, $month)
GROUP BY label, sign, position
ORDER BY position
