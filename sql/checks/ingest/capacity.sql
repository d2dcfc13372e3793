-- On a corrective contingency, congestion revenue must equal rent plus capacity payments.
-- Revenue is λ × Σ SF × injection and rent is λ × Σ SF × (injection + ΔP), so capacity must be paid −λ × Σ SF × ΔP.
WITH paid AS (
    SELECT interval_start, contingency, sum(lmcp * mw) AS capacity_usd, sum(abs(mw)) AS moved_mw
    FROM capacity_awards
    GROUP BY ALL
),
forgone AS (
    SELECT interval_start, contingency, -sum(shadow_price * shift_factor * mw) AS revenue_less_rent_usd
    FROM day_constraints
    JOIN capacity_awards USING (interval_start, contingency)
    JOIN day_factors USING (factor_set, node)
    GROUP BY ALL
)
SELECT
    interval_start,
    contingency,
    capacity_usd,
    coalesce(revenue_less_rent_usd, 0) AS revenue_less_rent_usd,
    round(abs(capacity_usd - coalesce(revenue_less_rent_usd, 0)) / greatest(moved_mw, 1), 9) AS difference_per_mw
FROM paid
LEFT JOIN forgone USING (interval_start, contingency)
