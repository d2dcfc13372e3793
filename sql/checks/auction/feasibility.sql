-- How far final awards overload each limit that they fill, beyond what cutting to 0.001 MW explains.
SELECT
    market,
    tier,
    tou,
    element,
    contingency,
    direction,
    flow_mw,
    room_mw,
    flow_mw - room_mw - cutting_tolerance_mw AS overload_mw
FROM release_loadings
