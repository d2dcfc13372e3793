"""The DAGs that start the stages: on files, on the calendar, and on whatever those two missed."""

from datetime import timedelta

from airflow.sdk import DAG, Param

from pipeline.orchestration import assets, deployment
from pipeline.orchestration.operators.month import SeeThrough, StartMonth, WaitForFiles
from pipeline.orchestration.operators.routing import FlagOverdue, Route, StartMissed

first_stages = [assets.due(stage) for stage in assets.first_stages()]
# Deciding what to run takes a moment, and should not queue behind a month of days.
AHEAD = 100

with DAG(
    "crr_inbox",
    description="Start the months and days whose files have arrived or changed.",
    doc_md="""
Runs when a folder of the inbox, or `crr.toml`, has changed and come to rest, and whenever Airflow starts.

It compares the whole inbox with the warehouse, and gives one run to each month and day that has new inputs.
""",
    schedule=assets.inbox(),
    max_active_runs=1,
    tags=["crr", "routing"],
    **deployment.dag_defaults(),
):
    Route(task_id="route", outlets=first_stages, priority_weight=AHEAD)

with DAG(
    "crr_month",
    description="Open the coming month: wait for its files, then model, allocate and auction. Backfill this one.",
    doc_md="""
Runs on the first of each month, for the month after. It waits for that month's files without holding a worker, starts
the model, which leads on to allocation and auction, and ends when the month has nothing left to run.

**Backfill this DAG** to carry past months and their days through to close. Such a run fails unless its month closes.
""",
    schedule=deployment.calendar("0 0 1 * *", "%Y-%m", run_offset=1),
    params={"period": Param(None, type=["null", "string"], description="The month, as 2026-07.")},
    tags=["crr", "monthly"],
    **deployment.dag_defaults(),
):
    (
        WaitForFiles(task_id="wait_for_files", priority_weight=AHEAD)
        >> StartMonth(task_id="start", outlets=first_stages, priority_weight=AHEAD)
        >> SeeThrough(task_id="see_through", priority_weight=AHEAD)
    )

with DAG(
    "crr_reconcile",
    description="Start whatever is due and was missed, and flag overdue days.",
    doc_md="""
`start_missed` starts every due step that has no run: its DAG was paused, its retries ran out, or Airflow crashed.

`flag_overdue` fails, and so calls the notifier, when a day becomes overdue. It is skipped while a day stays overdue.
""",
    schedule=timedelta(minutes=deployment.settings().airflow.reconcile_minutes),
    max_active_runs=1,
    tags=["crr", "routing"],
    **deployment.dag_defaults(),
):
    StartMissed(task_id="start_missed", outlets=first_stages, priority_weight=AHEAD)
    FlagOverdue(task_id="flag_overdue", priority_weight=AHEAD)
