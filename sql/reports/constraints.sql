-- The month's constraints, the deepest shortfall first. Under `uplift` rights bear none, and the gap decides.
SELECT * EXCLUDE (month)
FROM constraint_adequacy
ORDER BY round(shortfall_usd, 2), round(gap_usd, 2) DESC, round(rent_usd, 2) DESC, element, contingency
