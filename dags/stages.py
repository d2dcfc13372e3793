"""One DAG for each stage of the catalogue: compute, gate, publish."""

from airflow.sdk import DAG, Param, PartitionedAssetTimetable

from pipeline.orchestration import assets, deployment
from pipeline.orchestration.operators.stage import Compute, Gate, Publish
from pipeline.stages.catalogue import STAGES

ABOUT = """
{about}

A run is for one {period}. It starts when the {period}'s inputs are complete, and again whenever they change.

| Task | Does |
|---|---|
| `compute` | Reads the inputs and writes a draft that no reader sees. Skipped if the {period} is up to date |
| `gate` | Checks the files and the draft. If it fails, mend what the run's note names: a new run starts by itself |
| `publish` | Makes the draft the current version, and starts whatever was waiting for it |
"""

for stage in STAGES.values():
    period, example = ("day", "2026-07-01") if stage.daily else ("month", "2026-07")
    with DAG(
        assets.dag_id(stage.name),
        description=stage.about,
        doc_md=ABOUT.format(about=stage.about, period=period),
        schedule=PartitionedAssetTimetable(assets=assets.due(stage.name)),
        params={
            "period": Param(None, type=["null", "string"], description=f"The {period}, as {example}."),
            "force": Param(False, type="boolean", description="Compute again even if no input has changed."),
        },
        max_active_runs=8 if stage.daily else 2,
        tags=["crr", "daily" if stage.daily else "monthly"],
        **deployment.dag_defaults(),
    ):
        outlets = [assets.published(stage.name), *map(assets.due, assets.next_stages(stage.name))]
        (
            Compute(task_id="compute", stage=stage.name)
            >> Gate(task_id="gate", stage=stage.name)
            >> Publish(task_id="publish", stage=stage.name, outlets=outlets)
        )
