"""A step's three phases as three tasks, any of which may be retried or cleared at any time.

Only a draft's name passes between them. A draft is gone once it is published, refused or interrupted, so a phase that
finds none asks the warehouse what happened, and makes the draft again if the step still has work.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from pipeline.core.errors import CrrError, GateError, Held, Infeasible, SolverError, Unavailable, Waiting
from pipeline.core.periods import month_of
from pipeline.engine import step as engine_step
from pipeline.engine.intent import ROUTINE, Intent
from pipeline.engine.registry import STAGES
from pipeline.engine.status import State, Survey
from pipeline.orchestration.claims import claims_of
from pipeline.orchestration.routing import fingerprint_of, has_work, is_arriving, states_of
from pipeline.orchestration.runs import RunLog
from pipeline.services.report import refresh_reports
from pipeline.warehouse import catalog
from pipeline.warehouse.manifest import Step
from pipeline.warehouse.store import Warehouse
from pipeline.warehouse.version import Draft, Version


class NothingToDo(Waiting):
    """The step is up to date, or cannot run yet. It is started again when that changes."""


def is_passing(error: CrrError) -> bool:
    """Whether the same inputs may succeed later."""
    return isinstance(error, Unavailable | SolverError) and not isinstance(error, Infeasible)


@dataclass(frozen=True)
class Attempt:
    """One run's work on one step."""

    home: Path
    step: Step
    run: str
    intent: Intent = ROUTINE

    def compute(self) -> Draft:
        with self._outcome_kept():
            with claims_of(self.home, self.run) as claims:
                claims.drop(self.step)
                survey = Survey(self.home, intent=self.intent)
                state = survey.state(self.step)
                RunLog(survey.warehouse).record(self.step, self.run)
                self._require_work(survey, state)
                claims.take(self.step, fingerprint_of(state))
            return engine_step.prepare(survey, self.step)

    def check(self, name: str | None) -> Version:
        """The checked draft or, if it has been published since, the current version."""
        with self._outcome_kept():
            found = self._recover(name)
            return engine_step.check(self.home, found) if isinstance(found, Draft) else found

    def publish(self, name: str | None) -> Version:
        with self._outcome_kept():
            found = self._recover(name)
            if isinstance(found, Draft):
                checked = found if found.manifest.gate else engine_step.check(self.home, found)
                found = engine_step.publish(self.home, checked, self.intent)
            RunLog(Warehouse(self.home)).record(self.step, self.run)
            catalog.refresh(Warehouse(self.home))
            self._refresh_pages()
        self._release()
        return found

    def _require_work(self, survey: Survey, state: State) -> None:
        if state.error:
            raise state.error
        if not survey.has_work(self.step):
            if state.kind == "held":
                raise Held(f"{self.step} is held: {state.reason}.")
            if state.current and state.kind == "published":
                frozen = " Its month is frozen, so it cannot be forced." if self.intent.force and state.held_by else ""
                raise NothingToDo(f"{self.step} is up to date at version {state.current.number}.{frozen}")
            raise NothingToDo(f"{self.step} is not run: {state.reason}.")
        if is_arriving(survey, state):
            raise NothingToDo(f"{self.step} is not run yet: its files are still being written.")

    def _recover(self, name: str | None) -> Version:
        survey = Survey(self.home)
        if name and not (draft := Draft(survey.warehouse.staging / name)).manifest_fault:
            return draft
        state = survey.state(self.step)
        if state.kind == "failed" and not state.error:
            raise GateError(state.reason)
        return state.current if state.current and state.kind == "published" else self.compute()

    def _refresh_pages(self) -> None:
        """Of the steps that run together, the last writes the month's pages."""
        month = month_of(self.step.period)
        if STAGES[self.step.stage].reported or not any(map(has_work, states_of(Survey(self.home), [month]))):
            refresh_reports(self.home, month)

    @contextmanager
    def _outcome_kept(self) -> Iterator[None]:
        """After a passing fault the claim stands, because a retry is coming. Any other ends the run."""
        try:
            yield
        except CrrError as error:
            if is_passing(error):
                raise
            if not isinstance(error, Waiting | Held):
                RunLog(Warehouse(self.home)).record(self.step, self.run, failed=True)
                # The quality page should show this failure, and no trouble in writing it may hide the failure itself.
                with suppress(CrrError):
                    self._refresh_pages()
            self._release()
            raise

    def _release(self) -> None:
        with claims_of(self.home, self.run) as claims:
            claims.release(self.step)
