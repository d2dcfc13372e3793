-- Who holds what on a day, and how it came to them, as of the latest month that is published and not after that day.
-- What no entry explains was given by holdings.csv. `ALL` shows as both times of use.
WITH latest AS (
    SELECT max(month) AS month FROM tou_hours WHERE month <= strftime($day::DATE, '%Y-%m')
),
times (each_tou) AS (VALUES ('ON'), ('OFF')),
opening AS (
    SELECT crr_id, holder, source, sink, each_tou AS tou, mw
    FROM opening_holdings
    JOIN latest USING (month)
    JOIN times ON tou IN (each_tou, 'ALL')
    WHERE $day::DATE BETWEEN start_date AND end_date
),
entries AS (
    SELECT
        crr_id, holder, source, sink, each_tou AS tou, mw, event, reference, counterparty, entry.month AS filed,
        start_date,
        -- An annual release comes before its month opens.
        entry.month < latest.month OR (event IN ('allocation', 'auction', 'sale') AND term_end > last_day(term_start))
            AS in_opening
    FROM register_entries AS entry
    JOIN latest ON entry.month <= latest.month
    JOIN times ON tou IN (each_tou, 'ALL')
    WHERE $day::DATE BETWEEN start_date AND end_date
),
known AS (SELECT crr_id FROM opening UNION SELECT crr_id FROM entries WHERE event IN ('allocation', 'auction')),
listed AS (
    SELECT crr_id, holder, any_value(source) AS source, any_value(sink) AS sink, tou, round(sum(mw), 6) AS mw
    FROM (FROM opening UNION ALL SELECT crr_id, holder, source, sink, tou, -mw FROM entries WHERE in_opening)
    GROUP BY crr_id, holder, tou
),
history AS (
    SELECT *, 'holdings.csv' AS event FROM listed WHERE mw <> 0
    UNION ALL BY NAME
    FROM entries
)
SELECT
    crr_id,
    holder,
    any_value(source) AS source,
    any_value(sink) AS sink,
    tou,
    round(sum(mw), 6) AS held_mw,
    string_agg(
        concat_ws(
            ' ', format('{:+.3f}', mw), event, reference,
            if(mw > 0, 'from ', 'to ') || nullif(counterparty, ''), '(filed ' || filed || ')'
        ),
        '; ' ORDER BY filed NULLS FIRST, counterparty <> '', start_date, event, reference
    ) AS how
FROM history
WHERE crr_id IN (FROM known) AND holder = coalesce($holder, holder) AND crr_id = coalesce($crr_id, crr_id)
GROUP BY crr_id, holder, tou
HAVING held_mw > 0
ORDER BY crr_id, holder, tou DESC
