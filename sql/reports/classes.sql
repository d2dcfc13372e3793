-- What each class of holder paid for its rights, and what these paid out.
SELECT holder_class, holders, rights, auction_usd, payout_usd, payout_ratio
FROM auction_returns
ORDER BY holder_class
