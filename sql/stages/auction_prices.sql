-- Node prices from every auction, each with its term. Within a month, a later turn is a later auction.
WITH seasons AS (
    SELECT *, make_date(left(season, 4)::INT, 3 * right(season, 1)::INT - 2, 1) AS start_date FROM annual_prices
),
months AS (SELECT *, (month || '-01')::DATE AS start_date FROM auction_prices)
SELECT month, -(end_date - start_date) AS turn, start_date, end_date, tou, '' AS contingency, node, price
FROM clearing_prices
UNION ALL
SELECT month, 1, start_date, last_day(start_date + INTERVAL 2 MONTH), tou, contingency, node, price FROM seasons
UNION ALL
SELECT month, 2, start_date, last_day(start_date), tou, contingency, node, price FROM months
