-- Each participant's credit requirements and collateral calls, from the month's evaluation as of the latest day.
SELECT left(period, 7) AS month, participant, kind, amount_usd, as_of, collateral_usd, withheld_usd, call_usd
FROM credit_evaluations
QUALIFY period = max(period) OVER (PARTITION BY left(period, 7))
