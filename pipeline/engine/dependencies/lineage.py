"""Which steps of earlier months reach a month.

Those that change its rights follow from the inbox, never from what happens to have run, so the order of runs cannot
matter.
"""

from collections.abc import Collection
from itertools import islice

from pipeline.core.periods import add_months
from pipeline.formats.inbox import MONTHS, Inbox
from pipeline.stages.roles import ANNUAL_ROLES, TRANSFER_ROLES
from pipeline.warehouse.manifest import Step
from pipeline.warehouse.store import Warehouse

_MONTHS_OF_HISTORY = 12


def earlier_steps(inbox: Inbox, warehouse: Warehouse, month: str) -> list[Step]:
    """The steps of earlier months whose entries may reach this one."""
    annual = _filed(inbox, warehouse, "annual", ANNUAL_ROLES, month)
    return [*annual, *_filed(inbox, warehouse, "auction", TRANSFER_ROLES, month)]


def latest_auction(inbox: Inbox, month: str) -> list[Step]:
    """The last earlier month that has bids, if any has."""
    earlier = (each for each in reversed(inbox.months()) if each < month and "month/bids" in inbox.month(each).files)
    return [Step("auction", each) for each in islice(earlier, 1)]


def annual_steps(warehouse: Warehouse, month: str) -> list[Step]:
    """The annual releases up to this month. Its auction follows them all, so by then they are published."""
    return [Step("annual", period) for period in warehouse.periods("annual") if period <= month]


def history_steps(warehouse: Warehouse, month: str) -> list[Step]:
    """The market results of the settled days in the year before."""
    days = [day for day in warehouse.periods("settle") if add_months(month, -_MONTHS_OF_HISTORY) <= day < month]
    return [Step("ingest", day) for day in days if warehouse.current(Step("settle", day))]


def _filed(inbox: Inbox, warehouse: Warehouse, stage: str, roles: Collection[str], month: str) -> list[Step]:
    """The earlier steps that have such files, or that were published from some and have not been run since."""

    def has_files(step: Step) -> bool:
        return any(role in roles for role in inbox.folder(f"{MONTHS}/{step.period}", "month").files)

    def had_files(step: Step) -> bool:
        current = warehouse.current(step)
        return bool(current and not current.manifest_fault and any(role in roles for role in current.inputs.files))

    earlier = [Step(stage, period) for period in sorted({*inbox.months(), *warehouse.periods(stage)}) if period < month]
    return [step for step in earlier if has_files(step) or had_files(step)]
