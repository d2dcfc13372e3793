-- Node prices of the latest monthly auction: this home's own or, failing that, the operator's.
WITH offered AS (
    SELECT month, true AS own, tou, contingency, node, price FROM auction_prices
    UNION ALL
    SELECT month, false, tou, '', node, price
    FROM clearing_prices
    WHERE start_date = (month || '-01')::DATE AND end_date = last_day(start_date)
)
SELECT month, tou, contingency, node, price
FROM offered
QUALIFY rank() OVER (ORDER BY month DESC, own DESC) = 1
