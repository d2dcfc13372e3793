-- Every node that a day's files mention.
SELECT node FROM day_factors
UNION SELECT node FROM schedules
UNION SELECT node FROM prices
