-- Each right's hours: those with a binding constraint or, on a day with prices only, all that it covers.
-- Clawback is the day's; what the month's close adds to it is in clawback_adjustments. Null is unknown.
-- The rows are the sums of `crr_constraint_hours`, but each node's hour is summed once, and not once for each right.
WITH binding AS NOT MATERIALIZED (
    FROM constraint_products SEMI JOIN crr_days USING (trade_date, product)
),
-- For 1 MW injected: its value, what it gives up where all rights share, and what under each decision of the rule.
node_hours AS MATERIALIZED (
    SELECT
        trade_date,
        interval_start,
        product,
        own_contingency AS contingency,
        node,
        sum(shadow_price * shift_factor) AS value,
        sum((derate_factor - 1) * shadow_price * shift_factor) FILTER (decision IS NULL) AS cut,
        list(decision) FILTER (decision IS NOT NULL) AS decided,
        list((derate_factor - 1) * shadow_price * shift_factor) FILTER (decision IS NOT NULL) AS cuts
    FROM binding
    JOIN settled_factors USING (trade_date, factor_set)
    GROUP BY ALL

    UNION ALL

    SELECT trade_date, interval_start, 'crr', '', node, -mcc, NULL, NULL, NULL FROM settled_prices
),
-- Once for its own time of use, and once for the rights that cover all.
hours AS NOT MATERIALIZED (
    SELECT trade_date, interval_start, unnest([tou, 'ALL']) AS tou, product, contingency
    FROM (
        SELECT trade_date, interval_start, tou, product, own_contingency AS contingency FROM constraint_products
        UNION
        SELECT trade_date, interval_start, tou, 'crr', '' FROM settled_prices
    )
),
rights AS NOT MATERIALIZED (
    SELECT *, unhex(decisions)::BIT AS picks
    FROM crr_days
    LEFT JOIN sharing_rights USING (trade_date, crr_id, holder, tou)
),
-- An obligation injects its MW at its source, and withdraws them at its sink. Options have their hours stored.
parts AS NOT MATERIALIZED (
    SELECT
        trade_date,
        interval_start,
        crr_id,
        holder,
        CASE WHEN hedge_type = 'obligation' THEN rights.mw ELSE 0 END AS injected,
        coalesce(at_source.value, 0) - coalesce(at_sink.value, 0) AS spread,
        coalesce(at_source.cut, 0) - coalesce(at_sink.cut, 0)
            + coalesce(list_inner_product([get_bit(picks, d)::DOUBLE FOR d IN at_source.decided], at_source.cuts), 0)
            - coalesce(list_inner_product([get_bit(picks, d)::DOUBLE FOR d IN at_sink.decided], at_sink.cuts), 0)
            AS spread_cut,
        coalesce(options.notional_usd, 0) AS option_usd,
        -- Zero times the day's amount carries its null to every hour.
        0 * rights.shortfall_usd + coalesce(options.shortfall_usd, 0) AS option_shortfall_usd,
        0 * rights.clawback_usd + coalesce(clawed.clawback_usd, 0) AS clawed_usd
    FROM rights
    JOIN hours USING (trade_date, tou, product, contingency)
    LEFT JOIN option_hours AS options USING (trade_date, interval_start, crr_id, holder, tou)
    LEFT JOIN clawback_hours AS clawed USING (trade_date, interval_start, crr_id, holder, tou)
    LEFT JOIN (SELECT * RENAME (node AS source) FROM node_hours) AS at_source
        USING (trade_date, interval_start, product, contingency, source)
    LEFT JOIN (SELECT * RENAME (node AS sink) FROM node_hours) AS at_sink
        USING (trade_date, interval_start, product, contingency, sink)
)
SELECT
    trade_date,
    interval_start,
    crr_id,
    holder,
    injected * spread + option_usd + 0.0 AS notional_usd,
    injected * spread_cut + option_shortfall_usd + 0.0 AS shortfall_usd,
    clawed_usd + 0.0 AS clawback_usd
FROM parts
