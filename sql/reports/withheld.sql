-- The de-rated constraint-hours, gathered so that a rule picks the same rights throughout each row.
-- Most rules look at one constraint at a time, and only at the sign of its price, so a day needs few rows.
-- `system_pro_rata` looks at all of an hour's constraints together.
SELECT
    trade_date::VARCHAR AS day,
    shortfall_rule AS rule,
    if(shortfall_rule = 'system_pro_rata', epoch(interval_start)::VARCHAR, tou) AS together,
    tou,
    element,
    contingency,
    corrective,
    factor_set,
    avg(shadow_price) AS shadow_price,
    sum((1 - derate_factor) * shadow_price) / avg(shadow_price) AS withheld_hours
FROM constraint_hours
WHERE derate_factor < 1 AND shadow_price <> 0
GROUP BY day, rule, together, tou, element, contingency, corrective, factor_set, shadow_price > 0
ORDER BY ALL
