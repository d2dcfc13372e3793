-- What each right was paid in a month, against the share of its cost that falls on the days settled so far.
-- Where lacks_constraint_detail, some of those days had prices only: they paid notional value, without any shortfall.
WITH bought AS (
    SELECT
        costs.month,
        crr_id,
        holder,
        any_value(source) AS source,
        any_value(sink) AS sink,
        count(DISTINCT rights.trade_date) AS days_settled,
        bool_or(detail = 'prices_only') AS lacks_constraint_detail,
        sum(mw * coalesce(calendar.hours, 0)) AS mwh,
        sum(mw * coalesce(calendar.hours, 0) * cost_usd_per_mwh) AS known_cost_usd,
        string_agg(DISTINCT cost_source, ', ' ORDER BY cost_source) AS cost_sources
    FROM crr_days AS rights
    JOIN days USING (trade_date)
    JOIN holding_costs AS costs USING (crr_id, holder, tou)
    LEFT JOIN tou_hours AS calendar ON calendar.trade_date = rights.trade_date AND calendar.tou = costs.hours_tou
    WHERE rights.trade_date BETWEEN costs.start_date AND costs.end_date
    GROUP BY costs.month, crr_id, holder
),
paid AS (
    SELECT
        period[:7] AS month,
        crr_id,
        account AS holder,
        sum(amount_usd) FILTER (charge = 'notional') AS notional_usd,
        sum(amount_usd) AS paid_usd
    FROM ledger
    WHERE charge IN ('notional', 'shortfall', 'clawback', 'rebate', 'make_whole')
    GROUP BY ALL
),
compared AS (
    SELECT
        month,
        crr_id,
        holder,
        source,
        sink,
        days_settled,
        mwh,
        coalesce(notional_usd, 0)::DECIMAL(18, 2) AS notional_usd,
        coalesce(paid_usd, 0)::DECIMAL(18, 2) AS paid_usd,
        if(cost_sources LIKE '%unknown%', NULL, round(known_cost_usd::DECIMAL(24, 6), 2))::DECIMAL(18, 2) AS cost_usd,
        cost_sources AS cost_source,
        lacks_constraint_detail
    FROM bought
    LEFT JOIN paid USING (month, crr_id, holder)
)
SELECT
    * EXCLUDE (cost_source, lacks_constraint_detail),
    paid_usd - cost_usd AS profit_usd,
    cost_source,
    lacks_constraint_detail
FROM compared
