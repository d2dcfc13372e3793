"""Imports what every task needs. The process that tasks are forked from loads it once, and saves each many seconds."""

import great_expectations  # noqa: F401

import pipeline.orchestration.operators.stage
import pipeline.orchestration.plugin  # noqa: F401
