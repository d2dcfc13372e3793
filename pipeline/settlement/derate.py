"""Shares a day's gaps among the rights that a shortfall rule picks.

With `base` the sum of their notionals, the de-rate factor is α = 1 − min(1, gap / base), and each of them has a
shortfall of −(1 − α) × its notional. An option's shortfalls in an hour are scaled down if they exceed its notional.
"""

from dataclasses import dataclass, replace

import numpy as np

from pipeline.core.arrays import Bools, Floats, Ints, Mapper, serial
from pipeline.core.tolerances import NOISE_USD
from pipeline.settlement.batches import Batch, batches_for
from pipeline.settlement.claims import Claims
from pipeline.settlement.exposure import Exposure
from pipeline.settlement.option_floor import option_scale
from pipeline.settlement.shortfall import RULES, Rule

ALL_SHARE = -1
"""In place of a decision, where the rule picked every right."""


def derate_factor(gap: Floats, base: Floats) -> Floats:
    return 1 - np.minimum(1, np.divide(gap, base, out=np.zeros(len(gap)), where=base > NOISE_USD))


def shortfall_parts(claims: Claims, shared: Floats, derate: Floats) -> Floats:
    """One hour written out in full: each right's shortfall on each constraint, in $/MW.

    `shared` is from `shared_parts`, and `derate` is α for each of the day's constraint-hours.
    """
    parts, options = shared * (derate[claims.constraints] - 1), claims.is_option
    value = claims.option_value()[:, claims.exposure.congestion.hour[claims.constraints[0]]]
    parts[options] *= option_scale(value, parts[options].sum(axis=1))[:, None]
    return parts


def shared_parts(claims: Claims, rule: Rule) -> Floats:
    """The parts of one hour's claims, with 0 where a right does not share that constraint's gap."""
    return claims.parts * (rule.picks(claims) & claims.in_force())


@dataclass(frozen=True, eq=False)
class Sharing:
    derate_factor: Floats
    constraint_usd: Floats
    """What rights give up, as a negative amount."""
    asked: Bools
    """Whether there was a gap to ask the rule about."""
    decision: Ints
    """The column of `picked` that says who shares, or `ALL_SHARE`. All four are for each constraint-hour."""
    picked: Bools
    """Rights by decisions. An option that is picked shares only while it is in the money."""
    right_usd: Floats
    """Each right's shortfall."""
    option_usd: Floats
    option_scale: Floats
    """Both are options by hours."""

    def picks(self, rights: Ints) -> Bools:
        """These rights by constraint-hours."""
        last_for_all = np.column_stack([self.picked[rights], np.ones(len(rights), dtype=bool)])
        return last_for_all[:, self.decision] & self.asked


@dataclass(frozen=True, eq=False)
class _Question:
    """For each constraint-hour, either the `gap` to share or the de-rate factor that is `given`."""

    exposure: Exposure
    rule: Rule
    gap: Floats | None = None
    given: Floats | None = None


@dataclass(frozen=True, eq=False)
class _Answer:
    """For one batch's constraint-hours, and the rights that cover their time of use. Options are not yet scaled."""

    derate_factor: Floats
    shared_usd: Floats
    picked: Bools
    shortfall: Floats
    """For each right, in $/MW, as if it were an obligation."""
    option_shortfall: Floats
    """Options by hours, in $/MW."""


def share_gaps(exposure: Exposure, rule: Rule, gap: Floats, mapper: Mapper = serial) -> Sharing:
    """`gap` is what rights must give up on each constraint-hour. It is negative where there is a surplus."""
    if rule.pools_hour:
        gap = np.bincount(exposure.congestion.hour, gap)[exposure.congestion.hour].astype(float)
    return _shared(_Question(exposure, rule, gap=np.maximum(0, gap)), gap > 0, mapper)


def apply_derates(exposure: Exposure, rule: Rule, derate: Floats, mapper: Mapper = serial) -> Sharing:
    """The same, where the operator has said what each de-rate factor is."""
    return _shared(_Question(exposure, rule, given=derate), derate < 1, mapper)


def unknown_sharing(exposure: Exposure) -> Sharing:
    """Where the operator has not said. Every amount is NaN."""
    none = apply_derates(exposure, RULES["uplift"], np.ones(len(exposure.flow)))
    amounts = ("derate_factor", "constraint_usd", "right_usd", "option_usd")
    return replace(none, **{name: getattr(none, name) * np.nan for name in amounts})


def _answer(question: _Question, batch: Batch) -> _Answer:
    claims = Claims(question.exposure, batch.asked)
    hour, picked = question.exposure.congestion.hour[batch.constraints], question.rule.picks(claims)
    shared = claims.only(picked)
    options, in_the_money = shared.of(claims.is_option), claims.option_value() > 0
    of_obligations = shared.over_rights(claims.mw * ~claims.is_option)[batch.column]
    of_options = options.over_rights(in_the_money.T * claims.mw[claims.is_option])[hour, batch.column]
    base = (of_obligations + of_options) * batch.size

    if question.gap is not None:
        pooled = np.full(len(base), base.sum()) if question.rule.pools_hour else base
        factor = derate_factor(question.gap[batch.constraints], pooled)
    elif question.given is not None:
        factor = question.given[batch.constraints]
    cuts = np.zeros((len(batch.asked), in_the_money.shape[1]))
    np.add.at(cuts, (batch.column, hour), (factor - 1) * batch.size)
    by_right, by_option_hour = shared.over_constraints(cuts.sum(axis=1)), options.over_constraints(cuts)
    return _Answer(factor, base, picked, by_right, by_option_hour * in_the_money)


def _shared(question: _Question, short: Bools, mapper: Mapper) -> Sharing:
    exposure, congestion = question.exposure, question.exposure.congestion
    batches = batches_for(question.rule, congestion, short)
    answers = mapper(_answer, question, batches)
    factor = np.ones(len(short)) if question.given is None else question.given.copy()
    base, decision = np.zeros(len(short)), np.full(len(short), ALL_SHARE)
    by_right, by_option_hour = np.zeros(len(exposure.mw)), np.zeros(exposure.option_value.shape)
    widths = [0 if answer.picked.all() else answer.picked.shape[1] for answer in answers]
    picked = np.zeros((len(exposure.mw), sum(widths)), dtype=bool)

    for batch, answer, width, end in zip(batches, answers, widths, np.cumsum(widths), strict=True):
        paths = exposure.covering[congestion.tou[batch.asked[0]]]
        factor[batch.constraints], base[batch.constraints] = answer.derate_factor, answer.shared_usd
        by_right[paths.rights] += answer.shortfall
        by_option_hour[exposure.among_options(paths.rights[paths.is_option])] += answer.option_shortfall
        if width:
            picked[paths.rights, end - width : end] = answer.picked
            decision[batch.constraints] = end - width + (batch.column if width > 1 else 0)

    scale = option_scale(exposure.option_value, by_option_hour)
    option_usd = exposure.mw[exposure.options, None] * np.maximum(by_option_hour, -exposure.option_value)
    right_usd = exposure.mw * by_right
    right_usd[exposure.options] = option_usd.sum(axis=1)
    constraint_usd = (factor - 1) * (base - _spared(exposure, question.rule, scale))
    return Sharing(factor, constraint_usd, short, decision, picked, right_usd, option_usd, scale)


def _spared(exposure: Exposure, rule: Rule, scale: Floats) -> Floats:
    """For each constraint-hour, the shared notional that escapes the de-rate because options' shortfalls are scaled."""
    congestion = exposure.congestion
    spared = np.zeros(len(congestion.hour))
    for constraints in congestion.by_hour(np.nonzero(scale < 1)[1]):
        now = scale[:, congestion.hour[constraints[0]]]
        claims = Claims(exposure, constraints, exposure.options[now < 1])
        spared[constraints] = (claims.mw * (1 - now[now < 1])) @ shared_parts(claims, rule)
    return spared


def shortfall_by_holder(exposure: Exposure, rule: Rule, derate: Floats) -> Floats:
    """Holders by constraint-hours: what each gave up, at these de-rate factors."""
    congestion = exposure.congestion
    usd = np.zeros((len(exposure.holders), len(derate)))
    for batch in batches_for(rule, congestion, derate < 1):
        claims = Claims(exposure, batch.asked)
        shared = claims.by_holder(rule.picks(claims))
        usd[:, batch.constraints] = shared[:, batch.column] * batch.size * (derate[batch.constraints] - 1)
    for constraints in congestion.by_hour(congestion.hour[derate < 1]):
        in_the_money = exposure.options[exposure.option_value[:, congestion.hour[constraints[0]]] > 0]
        if len(in_the_money):
            claims = Claims(exposure, constraints, in_the_money)
            parts = shortfall_parts(claims, shared_parts(claims, rule), derate) * claims.mw[:, None]
            usd[:, constraints] += np.column_stack([np.bincount(claims.holder, each, len(usd)) for each in parts.T])
    return usd
