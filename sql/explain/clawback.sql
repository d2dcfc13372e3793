-- The rights' flagged hours, each with its evidence in words and what the month's close added.
WITH evidence AS (
    SELECT
        interval_start,
        crr_id,
        holder,
        tou,
        string_agg(
            element || if(contingency = '', '', ' under ' || contingency) || if(
                rule = 'pjm',
                format(': virtual factors {:.4g} and {:.4g} differ by more than {:g}', supply_factor, demand_factor, threshold),
                format(': virtual flow {:.3f} MW exceeds {:g}% of {:.3f} MW', virtual_flow_mw, 100 * threshold, dam_flow_mw)
            ),
            '; ' ORDER BY element, contingency
        ) AS evidence
    FROM clawback_evidence
    JOIN clawback_hours USING (interval_start, crr_id, holder, tou)
    GROUP BY ALL
)
SELECT
    interval_start,
    crr_id,
    rule,
    hours.mw,
    dam_spread,
    rt_spread,
    hours.value,
    hours.flagged_part,
    hours.cap_price,
    hours.clawback_usd,
    at_close.value AS value_at_close,
    coalesce(adjustment_usd, 0) AS adjustment_usd,
    evidence
FROM clawback_hours AS hours
JOIN evidence USING (interval_start, crr_id, holder, tou)
LEFT JOIN clawback_adjustments AS at_close USING (interval_start, crr_id, holder, tou)
ORDER BY interval_start, crr_id, holder
