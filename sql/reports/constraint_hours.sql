-- Each binding hour. The limit takes the sign of the side that binds, and is net of fixed flows, as the flows are.
SELECT
    element,
    contingency,
    epoch(interval_start) AS epoch,
    hours.shadow_price,
    dam_flow_mw,
    crr_flow_mw,
    sign(hours.shadow_price) * abs(limit_mw) - fixed_flow_mw AS limit_mw,
    derate_factor
FROM constraint_hours AS hours
LEFT JOIN day_constraints USING (interval_start, element, contingency)
