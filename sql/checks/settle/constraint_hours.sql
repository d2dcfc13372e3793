-- Each constraint-hour, with its day-ahead flow summed again from the ingested schedules and factors.
-- The sum has a term for every node of every constraint-hour, so each hour is a column, and the join is on nodes alone.
-- No time zone has a day of more than 26.
WITH hours AS (
    SELECT interval_start, 'hour_' || row_number() OVER (ORDER BY interval_start) AS hour
    FROM (SELECT DISTINCT interval_start FROM day_constraints)
),
injections AS (
    PIVOT (SELECT node, hour, mw FROM schedules JOIN hours USING (interval_start))
    ON hour IN (
        hour_1, hour_2, hour_3, hour_4, hour_5, hour_6, hour_7, hour_8, hour_9, hour_10, hour_11, hour_12, hour_13,
        hour_14, hour_15, hour_16, hour_17, hour_18, hour_19, hour_20, hour_21, hour_22, hour_23, hour_24, hour_25, hour_26
    )
    USING sum(mw)
    GROUP BY node
),
sums AS (
    SELECT factor_set, sum(shift_factor * COLUMNS('^hour_'))
    FROM day_factors
    JOIN injections USING (node)
    WHERE round(abs(shift_factor), 12) >= $settlement_shift_factor_threshold
    GROUP BY factor_set
),
flows AS (FROM (UNPIVOT sums ON COLUMNS('^hour_') INTO NAME hour VALUE scheduled_mw) JOIN hours USING (hour))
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
