-- Each right's nodes and dates. Without a network, any node may be named.
WITH nodes AS (SELECT list(node) IS NULL AS unknowable FROM network_nodes)
SELECT
    crr_id,
    source,
    sink,
    mw,
    start_date,
    end_date,
    unknowable OR (source IN (FROM network_nodes) AND sink IN (FROM network_nodes)) AS nodes_known,
    start_date <= end_date AND strftime(start_date, '%Y-%m') = month AND strftime(end_date, '%Y-%m') = month AS in_month
FROM opening_holdings, nodes
