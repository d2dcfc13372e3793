"""Reads days' files in a second process, ahead of the run that gates and publishes them.

A run begins on one core: it loads Great Expectations, models the month and clears its auction. Days' files need none of
that, so their drafts are made meanwhile. The run makes for itself any draft that the helper has not begun, or could not
make, so it is always the run that reports an error.
"""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from pipeline.errors import CrrError
from pipeline.stages.catalogue import STAGES
from pipeline.stages.survey import State, Survey
from pipeline.warehouse.manifest import Step
from pipeline.warehouse.store import Draft

Drafts = Callable[[State], Draft | None]
"""Hands over a step's draft, if one was made from the inputs that the step has now."""

WORTHWHILE_BYTES = 20 * 2**20
"""Less than this is read in the second that a process takes to start."""


@contextmanager
def drafts_ahead(survey: Survey, due: Sequence[State]) -> Iterator[Drafts]:
    """Drafts that are never asked for are discarded."""
    days = [state for state in due if STAGES[state.step.stage].daily and not state.needs.after]
    several = min(len(days), survey.settings.compute.days_at_once) > 1
    helper = _start(survey.home) if several and _size(survey.home, days) >= WORTHWHILE_BYTES else None
    if not helper:
        yield lambda _: None
        return
    with helper, ThreadPoolExecutor(1) as asker:
        asked = {state.step: asker.submit(_ask, helper, state.step) for state in days}
        asker.submit(helper.communicate)

        def hand_over(state: State) -> Draft | None:
            answer = asked.pop(state.step, None)
            draft = answer.result() if answer and not answer.cancel() else None
            if draft and not _is_current(draft, state):
                draft.discard()
                return None
            return draft

        try:
            yield hand_over
        finally:
            asker.shutdown(cancel_futures=True)
            for answer in asked.values():
                if not answer.cancelled() and (draft := answer.result()):
                    draft.discard()


def _size(home: Path, days: Sequence[State]) -> int:
    paths = {home / file["name"] for day in days if day.inputs for file in day.inputs.files.values()}
    try:
        return sum(path.stat().st_size for path in paths)
    except OSError:
        return 0


def _is_current(draft: Draft, state: State) -> bool:
    try:
        return state.inputs is not None and draft.manifest.inputs.fingerprint == state.inputs.fingerprint
    except CrrError:
        return False


def _start(home: Path) -> subprocess.Popen[bytes] | None:
    """Not `multiprocessing`, which would run a caller's script a second time."""
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, home],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )
    except OSError:
        return None


def _ask(helper: subprocess.Popen[bytes], step: Step) -> Draft | None:
    assert helper.stdin and helper.stdout
    try:
        helper.stdin.write(f"{json.dumps(step)}\n".encode())
        answered, folder = json.loads(helper.stdout.readline())
    except (OSError, ValueError, TypeError):
        return None
    return Draft(Path(folder)) if Step(*answered) == step else None


def _serve(home: Path) -> None:
    """Ends when its input does, so it never outlives the run by more than a day's reading."""
    from pipeline.stages.runner import prepare
    from pipeline.stages.threads import one_blas_thread, reuse_freed_memory

    reuse_freed_memory()
    with one_blas_thread():
        for line in sys.stdin:
            step = Step(*json.loads(line))
            print(json.dumps([step, str(prepare(Survey(home), step).folder)]), flush=True)


if __name__ == "__main__":
    _serve(Path(sys.argv[1]))
