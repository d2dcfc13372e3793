-- Each node that the day uses.
WITH used AS (
    SELECT node FROM schedules
    UNION SELECT node FROM prices
    UNION SELECT node FROM capacity_awards
)
SELECT node, node IN (SELECT node FROM known_nodes) AS known
FROM used
