-- A limit may have a price only if it is full.
SELECT tou, element, contingency, shadow_price, flow_mw, limit_mw, limit_mw - sign(shadow_price) * flow_mw AS spare_mw
FROM auction_constraints
