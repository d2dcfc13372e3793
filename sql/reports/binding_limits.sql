-- The limits that bound in the auction, those that raised the most first.
SELECT * EXCLUDE (month), abs(shadow_price * room_mw) AS revenue_usd
FROM auction_constraints
ORDER BY revenue_usd DESC, element, contingency, tou
