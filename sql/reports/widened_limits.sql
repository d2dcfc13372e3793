-- The limits that earlier rights overload, the furthest first.
SELECT * EXCLUDE (month), widened_mw - limit_mw AS excess_mw
FROM widened_limits
ORDER BY excess_mw DESC, element, contingency, tou
