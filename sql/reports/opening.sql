-- The balancing account's opening balance. Until the month closes, it is what the last closed month carried forward.
SELECT coalesce((SELECT opening_usd FROM balancing_account), (SELECT closing_usd FROM last_close), 0) AS opening_usd
