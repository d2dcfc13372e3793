-- What each binding limit raised for a month: shadow price × room, in its own auction and, for a third, in its season's.
SELECT element, contingency, sum(usd ORDER BY usd) AS usd
FROM (
    SELECT element, contingency, abs(shadow_price * room_mw) AS usd FROM auction_constraints
    UNION ALL
    SELECT element, contingency, abs(shadow_price * room_mw) / 3
    FROM annual_constraints
    WHERE season = left($month, 4) || '-Q' || quarter(($month || '-01')::DATE)
)
GROUP BY ALL
ORDER BY ALL
