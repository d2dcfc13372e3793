"""`crr status`."""

import json
from argparse import Namespace
from dataclasses import asdict
from itertools import groupby
from typing import TYPE_CHECKING

from pipeline.cli import arguments

if TYPE_CHECKING:
    from pipeline.engine.outcome import Outcome


def register(registry: arguments.Registry) -> None:
    parser = arguments.command(
        registry, "status", "Show what is published, waiting, outdated, held or failed.", _status
    )
    parser.add_argument("month", type=arguments.month, metavar="MONTH", nargs="?", help="one month only")
    parser.add_argument("--json", action="store_true", help="print every step as JSON")


def _status(options: Namespace) -> None:
    from pipeline.cli import display
    from pipeline.engine.outcome import status_of
    from pipeline.engine.status import Survey
    from pipeline.services.status import books_of

    survey = Survey(options.home)
    outcomes = status_of(survey, options.month)
    if options.json:
        print(json.dumps([asdict(outcome) for outcome in outcomes], indent=1))
    elif outcomes:
        display.print_table(["Stage", "Period", "State", "Version", "Why"], _rows(outcomes), right=["Version"])
        if failures := display.failures_text(outcomes):
            print(f"\n{failures}")
        if books := list(books_of(survey, {outcome.period[:7] for outcome in outcomes})):
            print("", *books, sep="\n")
    else:
        print("The inbox has no months or days yet. `crr init` lays out a home, and `crr demo` fills one.")
    display.print_notices(outcomes, survey.inbox.misplaced())


def _rows(outcomes: list["Outcome"]) -> list[list[str]]:
    """Month by month and stage by stage, with a run of days that are alike on one row."""
    order = list(dict.fromkeys((outcome.period[:7], outcome.stage) for outcome in outcomes))
    shown = [outcome for outcome in outcomes if outcome.state != "skipped"]
    shown.sort(key=lambda outcome: order.index((outcome.period[:7], outcome.stage)))

    def likeness(numbered: tuple[int, "Outcome"]) -> tuple[str, str, str, str, int]:
        position, outcome = numbered
        why = "see below" if outcome.state == "failed" else outcome.reason.replace(outcome.period, "\0")
        consecutive = int(outcome.period.replace("-", "")) - position
        return outcome.stage, outcome.state, str(outcome.version or ""), why, consecutive

    rows = []
    for (stage, state, version, why, _), alike in groupby(enumerate(shown), likeness):
        first, *rest = (outcome.period for _, outcome in alike)
        periods = f"{first} to {rest[-1]}" if rest else first
        rows.append([stage, periods, state, version, why.replace("\0", "<day>" if rest else first)])
    return rows
