-- Each clawback, worked out again from its evidence. The worst come first, so a thousand stand for all.
WITH evidence AS (
    SELECT interval_start, crr_id, holder, tou, sum(paid_part) AS flagged
    FROM clawback_evidence
    WHERE dam_spread > rt_spread
        AND part > 0
        AND CASE $clawback_rule
            WHEN 'pjm' THEN source_factor > 0 AND sink_factor < 0 AND supply_factor - demand_factor > threshold
            ELSE virtual_flow_mw > threshold * greatest(dam_flow_mw, 0)
        END
    GROUP BY ALL
)
SELECT
    interval_start,
    crr_id,
    holder,
    clawback_usd,
    CASE
        WHEN flagged IS NULL THEN value
        WHEN rule = 'remove' THEN value - flagged
        WHEN rule = 'remove_to_cap' THEN greatest(least(value, cap_price), value - flagged)
        ELSE least(value, cap_price)
    END AS kept,
    round(clawback_usd - mw * (kept - value), 4) + 0.0 AS unsupported_usd
FROM clawback_hours
LEFT JOIN evidence USING (interval_start, crr_id, holder, tou)
ORDER BY abs(unsupported_usd) DESC
LIMIT 1000
