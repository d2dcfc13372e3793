-- Each expectation's result in each step's latest attempt, without the name that Great Expectations has for its kind.
SELECT * EXCLUDE (checked_at) REPLACE (regexp_replace(expectation, ' \(expect_\w+\)$', '') AS expectation)
FROM latest_gates
ORDER BY suite, period, expectation
