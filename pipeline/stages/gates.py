"""Runs a stage's Great Expectations suites on its draft.

The suite `expectations/<stage>/<name>.json` judges the result of `sql/checks/<stage>/<name>.sql` or, where there is no
such query, the table of that name. A query sees the draft's tables and evidence, and the upstream tables that these do
not hide; `upstream.<table>` is always the upstream one. Suites and queries may use any setting as `section_key`.
"""

import gc
import hashlib
import json
import logging
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline import bundled
from pipeline.settings import Settings
from pipeline.stages.catalogue import STAGES
from pipeline.warehouse import database
from pipeline.warehouse.schema import Table
from pipeline.warehouse.store import Draft
from pipeline.warehouse.tables import TABLES

SHOWN_ROWS = 10

_passed: set[tuple[str, bytes]] = set()


@dataclass(frozen=True)
class Finding:
    """One expectation's result."""

    suite: str
    expectation: str
    success: bool
    checked_rows: int
    failed_rows: int
    offending: pd.DataFrame
    remedy: str

    def __str__(self) -> str:
        rows = self.offending.to_string(index=False, float_format="{:.6g}".format, na_rep="missing")
        return "\n".join(
            [
                f"Expectation failed in suite {self.suite}: {self.expectation}",
                f"  {self.failed_rows:,} of {self.checked_rows:,} rows offend:",
                *(f"    {line}" for line in rows.splitlines()),
                f"  Remedy: {self.remedy}",
            ]
        )


def run_gate(draft: Draft, upstream: database.Files, settings: Settings) -> list[Finding]:
    stage, names = draft.manifest.stage, list(draft.manifest.tables)
    own = {name: [draft.files[name]] if name in draft.files else [] for name in names}
    available = {
        **database.definitions({**upstream, **own}),
        **{f"upstream.{name}": database.scan(table, upstream.get(name, ())) for name, table in TABLES.items()},
        **{name: f"FROM {database.parquet([path])}" for name, path in draft.evidence.items()},
    }
    values = {name.replace(".", "_"): value for name, value in settings.select(*Settings.model_fields).items()}
    values["period"] = draft.manifest.period
    checks = {bundled.EXPECTATIONS / "shape.json": " UNION ALL ".join(_shape(TABLES[name]) for name in names)}
    suites = sorted((bundled.EXPECTATIONS / stage).glob("*.json"))
    suites += [bundled.EXPECTATIONS / f"{name}.json" for name in STAGES[stage].borrows]
    checks |= {suite: _query(suite.parent.name, suite.stem) for suite in suites}

    queries = [(query, {name: values[name] for name in re.findall(r"\$([a-z_]+)", query)}) for query in checks.values()]
    with database.scratch(settings.market.timezone) as connection:
        database.define(connection, available, database.words(" \n".join(checks.values())))
        results = database.frames(connection, queries)
    return [finding for suite, rows in zip(checks, results, strict=True) for finding in validate(suite, rows, values)]


def validate(path: Path, rows: pd.DataFrame, parameters: Mapping[str, Any]) -> Iterator[Finding]:
    """Great Expectations lets a missing value pass. Here it fails, because a missing residual proves nothing."""
    suite = _suite(path)
    for expectation in suite["expectations"]:
        arguments = expectation["kwargs"]
        judged = rows[[arguments[key] for key in ("column", "column_A", "column_B") if key in arguments]]
        success, count, examples = _judge(expectation, judged, parameters)
        missing = rows.index[judged.isna().any(axis=1)]
        offending = missing.union(examples)[:SHOWN_ROWS]
        yield Finding(
            suite["name"],
            f"{expectation['description']} ({expectation['type']})",
            success and missing.empty,
            len(rows),
            count + len(missing),
            rows.loc[offending],
            expectation["meta"]["remedy"],
        )


def _judge(expectation: dict, values: pd.DataFrame, parameters: Mapping[str, Any]) -> tuple[bool, int, list[int]]:
    """Whether it holds, how many rows offend, and the first of them.

    Many checks give the same values every day, such as a total of zero. A pass on identical values is remembered.
    """
    digest = hashlib.sha256(pd.util.hash_pandas_object(values, index=False).to_numpy().tobytes()).digest()
    stated = json.dumps(expectation)
    key = json.dumps([stated, {name: value for name, value in parameters.items() if f'"{name}"' in stated}]), digest
    if key in _passed:
        return True, 0, []
    batch = _batches().get_batch({"dataframe": values})
    from great_expectations.expectations.expectation_configuration import ExpectationConfiguration

    def result(**detail: object) -> Any:
        check = ExpectationConfiguration(**json.loads(stated)).to_domain_obj()
        return batch.validate(check, expectation_parameters=dict(parameters), result_format=detail)

    if result(result_format="BOOLEAN_ONLY").success:
        _passed.add(key)
        return True, 0, []
    failure = result(result_format="SUMMARY", partial_unexpected_count=SHOWN_ROWS)
    if "unexpected_count" not in failure.result:
        raise RuntimeError(f"{expectation['description']!r} could not be evaluated: {failure.exception_info}")
    return False, failure.result["unexpected_count"], failure.result["partial_unexpected_index_list"]


def _query(stage: str, name: str) -> str:
    check = f"checks/{stage}/{name}"
    return database.statement(check) if (bundled.SQL / f"{check}.sql").exists() else f"FROM {name}"


def _shape(table: Table) -> str:
    """One row that counts a table's repeated keys, and its values that are missing or not finite."""
    key = ", ".join(f'"{name}"' for name in table.key)
    gaps = [f'"{field.name}" IS NULL' for field in table.columns if not field.nullable]
    gaps += [f'NOT isfinite("{field.name}")' for field in table.columns if field.kind == "number"]
    return f"""
        SELECT '{table.name}' AS table_name, *
        FROM (
            SELECT count(*) AS repeated_keys, min(repeated) AS first_repeated_key
            FROM (SELECT concat_ws(', ', {key}) AS repeated FROM {table.name} GROUP BY {key} HAVING count(*) > 1)
        ), (SELECT count(*) AS incomplete_rows FROM {table.name} WHERE {" OR ".join(gaps)})"""


@cache
def _suite(path: Path) -> dict[str, Any]:
    return json.loads(path.read_bytes())


@cache
def _batches() -> Any:
    """Great Expectations takes seconds to import, so only a gate that really runs does so."""
    # It makes a great many objects that live for ever. Keeping the collector off them saves a quarter of that time.
    gc.disable()
    try:
        import great_expectations as gx
        from great_expectations.data_context.types import base
    finally:
        gc.freeze()
        gc.enable()

    logging.getLogger("great_expectations").setLevel(logging.WARNING)
    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        analytics_enabled=False,
        progress_bars=base.ProgressBarsConfig(globally=False),
    )
    context = gx.get_context(project_config=config, mode="ephemeral")
    asset = context.data_sources.add_pandas("draft").add_dataframe_asset("rows")
    return asset.add_batch_definition_whole_dataframe("whole")
