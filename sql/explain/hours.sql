-- The rights' constraint-hours, with what the month's close, if it is among the tables, returned of each.
-- Shift factors are given where the rights all have one path.
SELECT
    interval_start,
    element,
    contingency,
    shadow_price,
    if(min(source) = max(source), any_value(source_factor), NULL) AS source_factor,
    if(min(sink) = max(sink), any_value(sink_factor), NULL) AS sink_factor,
    sum(flow_mw) AS flow_mw,
    derate_factor,
    sum(notional_usd) AS notional_usd,
    sum(hours.shortfall_usd) AS shortfall_usd,
    coalesce(share, 0) AS make_whole_share,
    0 - sum(hours.shortfall_usd) * coalesce(share, 0) AS make_whole_usd,
    sum(if($rebate AND shares_gap, greatest(0, hourly_price * flow_mw * sign(shadow_price)), 0))
        * (1 - derate_factor) * (1 - coalesce(share, 0)) AS rebate_usd
FROM crr_constraint_hours AS hours
LEFT JOIN make_whole_shares USING (element, contingency)
WHERE flow_mw <> 0
GROUP BY interval_start, element, contingency, shadow_price, derate_factor, share
ORDER BY interval_start, element, contingency
