-- The month's constraints, the deepest shortfall first. Under `uplift` rights bear none, and the gap decides.
-- Rounding hides the order in which threads added things up.
SELECT element, contingency, binding_hours, short_hours, round(COLUMNS('_usd$|adequacy'), 6), enforced
FROM constraint_adequacy
ORDER BY round(shortfall_usd, 2), round(gap_usd, 2) DESC, round(rent_usd, 2) DESC, element, contingency
