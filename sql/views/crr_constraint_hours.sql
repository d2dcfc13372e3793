-- Each right's flow, notional value and shortfall on each constraint-hour that it settles on.
WITH flows AS NOT MATERIALIZED (
    SELECT
        hours.trade_date,
        hours.interval_start,
        rights.crr_id,
        rights.holder,
        hours.element,
        hours.contingency,
        rights.source,
        rights.sink,
        rights.mw,
        coalesce(at_source.shift_factor, 0) AS source_factor,
        coalesce(at_sink.shift_factor, 0) AS sink_factor,
        rights.mw * (source_factor - sink_factor) AS flow_mw,
        hours.shadow_price,
        hours.shadow_price * flow_mw + 0.0 AS notional_usd,
        hours.derate_factor,
        hours.shortfall_rule,
        hours.enforced,
        rights.tou,
        rights.origin,
        rights.hourly_price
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
),
picked AS (
    SELECT
        flows.*,
        CASE shortfall_rule
            WHEN 'net_flow' THEN true
            WHEN 'prevailing_flow' THEN notional_usd / mw > 1e-9
            WHEN 'holder_prevailing' THEN sharing_holders.holder IS NOT NULL
            WHEN 'uplift' THEN false
        END AS shares
    FROM flows
    LEFT JOIN sharing_holders USING (trade_date, interval_start, element, contingency, holder)
    WHERE shortfall_rule <> 'system_pro_rata'

    UNION ALL

    SELECT *, sum(notional_usd / mw) OVER (PARTITION BY trade_date, interval_start, crr_id, holder, tou) > 1e-9
    FROM flows
    WHERE shortfall_rule = 'system_pro_rata'
)
SELECT
    * EXCLUDE (shares, shortfall_rule),
    shares AND derate_factor < 1 AS shares_gap,
    if(shares, (derate_factor - 1) * notional_usd + 0.0, 0) AS shortfall_usd
FROM picked
