-- Each step against its path's price: a step in the money is filled, and a step out of the money is not.
WITH priced AS (
    SELECT steps.*, awards.price, if(steps.side = 'sell', -1, 1) * (bid_price - awards.price) AS gain
    FROM auction_steps AS steps
    LEFT JOIN awards ON market = 'auction' AND awards.request_id = steps.request_id AND awards.requested_mw IS NOT NULL
)
SELECT
    request_id,
    to_mw,
    bid_price,
    price,
    filled_mw,
    if(filled_mw > 1e-5, -gain, 0) AS filled_at_a_loss,
    if(filled_mw < width_mw - 1e-5, gain, 0) AS unfilled_at_a_gain
FROM priced
