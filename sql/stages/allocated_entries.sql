-- The rights that a month's own allocation issued. The annual allocation's are for a season, not the month.
FROM register_entries
WHERE month = $month AND event = 'allocation' AND term_end = last_day(term_start)
