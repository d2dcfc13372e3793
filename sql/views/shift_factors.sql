-- Each binding constraint-hour's shift factors, before any threshold. A node without a row has 0.
SELECT trade_date, interval_start, element, contingency, node, shift_factor
FROM day_constraints
JOIN day_factors USING (trade_date, factor_set)
