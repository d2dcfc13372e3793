-- Each auction award's instalments against its MW times its price.
WITH amounts AS (
    SELECT crr_id, account, amount_usd::DOUBLE AS usd FROM annual_charges
    UNION ALL
    SELECT crr_id, holder, if(side = 'sell', -1, 1) * awarded_mw * price FROM annual_awards WHERE market = 'auction'
)
SELECT crr_id, account, sum(usd) / (SELECT count(DISTINCT season) FROM annual_awards) AS error_usd_a_season
FROM amounts
GROUP BY ALL
