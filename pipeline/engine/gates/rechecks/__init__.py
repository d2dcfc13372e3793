"""Second routes that would be slow in SQL. None of them uses the code that a stage computes with.

Each gives rows, which a suite judges or a query reads under the name that it has here.
"""

from pipeline.engine.gates.rechecks import (
    clawback,
    close,
    congestion_prices,
    credit,
    day_rights,
    ingest,
    model,
    plausibility,
    prices,
    release,
    settlement,
    shape,
    spelling,
)
from pipeline.engine.gates.subject import Recheck

RECHECKS: dict[str, Recheck] = {
    "shapes": shape.shapes,
    "judged_outages": model.judged_outages,
    "network_limits": model.network_limits,
    "held_overloads": model.held_overloads,
    "rechecked_overloads": release.overloads,
    "rechecked_cuts": prices.cuts,
    "rechecked_allocation_limits": prices.allocation_limits,
    "rechecked_binding_limits": prices.binding_limits,
    "rechecked_prices": prices.prices,
    "scheduled_hours": plausibility.scheduled_hours,
    "day_rent": plausibility.rent,
    "binding_flows": plausibility.binding_flows,
    "supplied_factors": plausibility.supplied_factors,
    "priced_hours": plausibility.priced_hours,
    "price_parts": plausibility.price_parts,
    "rows_by_hour": ingest.rows_by_hour,
    "used_nodes": ingest.used_nodes,
    "spelling_of_schedules": spelling.of_schedules,
    "spelling_of_rights": spelling.of_rights,
    "rechecked_congestion_prices": congestion_prices.congestion_prices,
    "rechecked_copies": ingest.copies,
    "capacity_payments": ingest.capacity_payments,
    "rechecked_factors": ingest.factors,
    "rechecked_constraint_hours": settlement.constraint_hours,
    "rechecked_causes": settlement.causes,
    "rechecked_settled_factors": settlement.settled_factors,
    "rechecked_clawback": clawback.clawback_hours,
    "rechecked_rights": day_rights.rights,
    "rechecked_lines": day_rights.lines_on_rights,
    "rechecked_other_lines": day_rights.other_lines,
    "ledger_total": day_rights.ledger_total,
    "rechecked_returns": close.returns,
    "credit_calendar": credit.calendar,
    "retired_nodes": credit.retired_nodes,
}
