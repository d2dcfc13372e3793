-- The rights' hours on days that have prices only. Prices are given where the rights all have one path.
SELECT
    at_sink.interval_start,
    sum(mw) AS mw,
    if(min(source) = max(source), any_value(at_source.mcc), NULL) AS source_mcc,
    if(min(sink) = max(sink), any_value(at_sink.mcc), NULL) AS sink_mcc,
    sum(mw * (at_sink.mcc - at_source.mcc)) AS notional_usd
FROM crr_days AS rights
JOIN settled_prices AS at_sink
    ON at_sink.trade_date = rights.trade_date AND at_sink.node = rights.sink AND rights.tou IN (at_sink.tou, 'ALL')
JOIN settled_prices AS at_source
    ON at_source.interval_start = at_sink.interval_start AND at_source.node = rights.source
GROUP BY at_sink.interval_start
ORDER BY at_sink.interval_start
