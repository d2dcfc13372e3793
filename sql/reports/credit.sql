-- Each participant's credit requirements, from the month's latest evaluation.
SELECT participant, kind, as_of, amount_usd, call_usd
FROM credit_requirements
ORDER BY participant, kind DESC
