-- Each constraint-hour, with its day-ahead flow summed again from the ingested schedules and factors.
WITH factors AS (
    FROM day_factors WHERE round(abs(shift_factor), 12) >= $settlement_shift_factor_threshold
),
injections AS (SELECT interval_start, node, sum(mw) AS mw FROM schedules GROUP BY ALL),
flows AS (
    SELECT interval_start, factor_set, sum(shift_factor * mw) AS scheduled_mw
    FROM (SELECT DISTINCT interval_start, factor_set FROM day_constraints)
    JOIN factors USING (factor_set)
    JOIN injections USING (interval_start, node)
    GROUP BY ALL
)
SELECT
    interval_start,
    element,
    contingency,
    rent_usd,
    notional_usd,
    shortfall_usd,
    derate_factor,
    round(dam_flow_mw - redispatch_mw - coalesce(scheduled_mw, 0), 7) + 0.0 AS flow_error_mw,
    -- Where rights are de-rated but not to nothing, what they are paid is exactly the rent: of the whole hour, if the
    -- rule pools its constraints.
    round(if(derate_factor > 0 AND derate_factor < 1, sum(shortfall_usd - imbalance_usd) OVER pool, 0), 4) + 0.0 AS unfunded_usd
FROM constraint_hours
LEFT JOIN flows USING (interval_start, factor_set)
WINDOW pool AS (PARTITION BY interval_start, if(shortfall_rule = 'system_pro_rata', NULL, [element, contingency]))
