-- Each bidder's part in the month's auction.
SELECT
    holder,
    count(DISTINCT request_id) AS requests,
    sum(requested_mw) AS requested_mw,
    sum(awarded_mw) AS awarded_mw
FROM awards
WHERE market = 'auction' AND requested_mw IS NOT NULL
GROUP BY holder
ORDER BY awarded_mw DESC, holder
