-- Each congested hour's de-rate factors: their mean, weighted by notional value, and the lowest.
SELECT
    epoch(interval_start) AS epoch,
    sum(abs(notional_usd)) AS weight,
    if(weight > 0, sum(derate_factor * abs(notional_usd)) / weight, min(derate_factor)) AS derate_factor,
    min(derate_factor) AS lowest,
    first(element ORDER BY derate_factor, element, contingency) AS element,
    first(contingency ORDER BY derate_factor, element, contingency) AS contingency
FROM constraint_hours
GROUP BY interval_start
