-- Each right's flow, notional value and shortfall on each constraint-hour that it settles on.
WITH flows AS (
    SELECT
        hours.*,
        rights.crr_id,
        rights.holder,
        rights.mw * (coalesce(at_source.shift_factor, 0) - coalesce(at_sink.shift_factor, 0)) AS flow_mw
    FROM constraint_hours AS hours
    JOIN crr_days AS rights
        ON rights.trade_date = hours.trade_date
        AND rights.tou IN (hours.tou, 'ALL')
        AND CASE rights.product
            WHEN 'crr' THEN true
            WHEN 'crr_k' THEN NOT hours.corrective
            ELSE hours.corrective AND rights.contingency = hours.contingency
        END
    LEFT JOIN settled_factors AS at_source
        ON at_source.trade_date = hours.trade_date
        AND at_source.factor_set = hours.factor_set
        AND at_source.node = rights.source
    LEFT JOIN settled_factors AS at_sink
        ON at_sink.trade_date = hours.trade_date
        AND at_sink.factor_set = hours.factor_set
        AND at_sink.node = rights.sink
)
SELECT
    trade_date,
    interval_start,
    crr_id,
    holder,
    element,
    contingency,
    flow_mw,
    shadow_price * flow_mw AS notional_usd,
    (derate_factor - 1) * shadow_price * flow_mw + 0.0 AS shortfall_usd
FROM flows
