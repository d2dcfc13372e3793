-- Each constraint-hour, with its day-ahead flow summed again from the ingested schedules and factors.
-- Hours and nodes are numbered, because the sum has a term for every node of every constraint-hour.
WITH nodes AS (SELECT node, row_number() OVER () AS node_number FROM (SELECT DISTINCT node FROM schedules)),
hours AS (
    SELECT interval_start, (row_number() OVER () - 1) * (SELECT count(*) FROM nodes) AS hour_number
    FROM (SELECT DISTINCT interval_start FROM day_constraints)
),
factors AS (
    SELECT factor_set, node_number, shift_factor
    FROM day_factors
    JOIN nodes USING (node)
    WHERE round(abs(shift_factor), 12) >= $settlement_shift_factor_threshold
),
injections AS (
    SELECT hour_number + node_number AS place, sum(mw) AS mw
    FROM schedules
    JOIN nodes USING (node)
    JOIN hours USING (interval_start)
    GROUP BY place
),
terms AS (
    SELECT row_number() OVER () AS term, *
    FROM (SELECT DISTINCT interval_start, hour_number, factor_set FROM day_constraints JOIN hours USING (interval_start))
),
sums AS (
    SELECT term, sum(shift_factor * mw) AS scheduled_mw
    FROM factors
    JOIN terms USING (factor_set)
    JOIN injections ON place = hour_number + node_number
    GROUP BY term
),
flows AS (FROM terms JOIN sums USING (term))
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
