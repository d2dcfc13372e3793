"""Which outages a term's model takes, and which are in force in a day-ahead hour.

An outage table has `element`, `start`, `end`, `reported_at` and `limit_mw`. Without a limit the element is out of
service; with one it is de-rated.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.core.arrays import Floats, Ints
from pipeline.network.definition import Network, positions
from pipeline.settings.clearing import ModelSettings

_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class Condition:
    """The state that some outages leave a network in."""

    out: frozenset[int] = frozenset()
    derates: tuple[tuple[int, float], ...] = ()


INTACT = Condition()


def condition(network: Network, outages: pd.DataFrame) -> Condition:
    return _condition(positions(network.elements.ids, outages["element"]), outages["limit_mw"].to_numpy(dtype=float))


def hourly_conditions(network: Network, outages: pd.DataFrame, hours: pd.DatetimeIndex) -> list[Condition]:
    """An outage counts in each hour that starts within it."""
    if outages.empty:
        return [INTACT] * len(hours)
    elements, limits = positions(network.elements.ids, outages["element"]), outages["limit_mw"].to_numpy(dtype=float)
    first, stop = (hours.searchsorted(outages[name].array) for name in ("start", "end"))
    in_force = [(first <= hour) & (hour < stop) for hour in range(len(hours))]
    return [_condition(elements[now], limits[now]) for now in in_force]


def _condition(elements: Ints, limits_mw: Floats) -> Condition:
    """Where an element is de-rated twice, the lower limit holds."""
    out = np.isnan(limits_mw)
    derates = sorted(zip(elements[~out].tolist(), limits_mw[~out].tolist(), strict=True), reverse=True)
    return Condition(frozenset(elements[out].tolist()), tuple(sorted(dict(derates).items())))


def judge(outages: pd.DataFrame, hours: pd.DatetimeIndex, rules: ModelSettings) -> pd.DataFrame:
    """The outages that touch a term, each with the `reason` that it is not modelled, or '' if it is."""

    def wall_clock(times: pd.Series) -> pd.Series:
        """Days are counted on the calendar, so that a change of the clocks shortens none."""
        return times.dt.tz_convert(hours.tz).dt.tz_localize(None)

    opens, closes = hours[0].tz_localize(None), (hours[-1] + pd.Timedelta(hours=1)).tz_localize(None)
    days = (wall_clock(outages["end"]).clip(upper=closes) - wall_clock(outages["start"]).clip(lower=opens)) / _DAY
    notice = (opens - wall_clock(outages["reported_at"])) / _DAY

    def reason(days: float, notice: float) -> str:
        reasons = []
        if days < rules.outage_min_days:
            reasons.append(f"too short: it covers {days:.4g} days, and {rules.outage_min_days:g} are needed")
        if notice < rules.outage_notice_days:
            when = f"{notice:.4g} days before" if notice >= 0 else f"{-notice:.4g} days after"
            reasons.append(
                f"too late: reported {when} the start, and {rules.outage_notice_days:g} days' notice is needed"
            )
        return "; ".join(reasons)

    reasons = pd.Series(list(map(reason, days, notice)), index=outages.index, dtype="str")
    return outages.assign(reason=reasons)[days > 0]
