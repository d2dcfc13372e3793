-- Each binding hour, in the element's own direction or, if it only ever binds in reverse, in that one.
-- The limit takes the sign of the side that binds, and is net of fixed flows, as the flows are.
WITH hours AS (
    SELECT *, if(max(shadow_price) OVER (PARTITION BY element, contingency) < 0, -1, 1) AS direction
    FROM constraint_hours
)
SELECT
    element,
    contingency,
    direction,
    epoch(interval_start) AS epoch,
    direction * hours.shadow_price AS shadow_price,
    direction * dam_flow_mw AS dam_flow_mw,
    direction * crr_flow_mw AS crr_flow_mw,
    direction * (if(hours.shadow_price < 0, -1, 1) * abs(limit_mw) - fixed_flow_mw) AS limit_mw,
    derate_factor
FROM hours
LEFT JOIN day_constraints USING (interval_start, element, contingency)
