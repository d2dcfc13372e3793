-- Each bidder that was left out: whether it had to be, and how many of its bids were cleared all the same.
SELECT
    participant,
    reason,
    (reason = 'in default' OR required_usd > collateral_usd)::INT AS justified,
    (
        SELECT count(*)
        FROM awards
        WHERE holder = participant AND market = 'auction' AND side = 'buy' AND requested_mw IS NOT NULL
    ) AS bids_cleared
FROM auction_exclusions
