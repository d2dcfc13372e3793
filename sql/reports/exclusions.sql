-- What the auction did without. Outages come first, since they are what causes shortfalls.
SELECT kind, name, reason
FROM model_exclusions
ORDER BY kind <> 'outage', kind, name, reason
