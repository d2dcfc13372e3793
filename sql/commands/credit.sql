-- One evaluation's requirements, the largest calls first.
SELECT participant, kind, amount_usd, collateral_usd, withheld_usd, call_usd
FROM credit_evaluations
WHERE period = $period
ORDER BY call_usd DESC NULLS LAST, participant, kind DESC
