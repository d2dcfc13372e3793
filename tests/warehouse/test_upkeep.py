import hashlib
import json
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pytest import approx

from tests.homes import DAY, MONTH
from tests.triangle import congested_day, rent

SETTLED = f"warehouse/settle/{DAY}/v0001"


def kept(home, stage):
    return [version for (version,) in home.rows(f"SELECT version FROM versions WHERE stage = '{stage}' ORDER BY 1")]


def test_a_sound_warehouse_verifies(settled, capsys):
    assert settled.crr("verify") == 0
    assert "Sound" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("pattern", "damage", "told"),
    [
        (f"{SETTLED}/ledger.parquet", lambda path: path.write_bytes(b"junk"), "differs from its manifest"),
        (f"{SETTLED}/crr_days.parquet", lambda path: path.unlink(), "crr_days.parquet is missing"),
        (f"{SETTLED}/manifest.json", lambda path: path.write_text("{"), "manifest.json is missing or damaged"),
        (SETTLED, lambda path: (path / "awards.parquet").touch(), "awards.parquet is not in its manifest"),
        ("warehouse/received/*", lambda path: path.write_text("altered"), "the kept copy of inbox/"),
        (f"warehouse/ingest/{DAY}", lambda path: (path / "v0001").rename(path / ".gone"), "was made from it"),
    ],
)
def test_verify_names_what_is_damaged(settled, capsys, pattern, damage, told):
    damage(next(settled.path.glob(pattern)))
    assert settled.crr("verify") == 1
    assert told in capsys.readouterr().err


def test_verify_finds_an_unbalanced_ledger_whose_manifest_agrees(settled, capsys):
    folder = settled.path / SETTLED
    pq.write_table(pa.table({"amount_usd": [Decimal("0.01")]}), folder / "ledger.parquet")
    manifest = json.loads((folder / "manifest.json").read_text())
    manifest["tables"]["ledger"]["sha256"] = hashlib.sha256((folder / "ledger.parquet").read_bytes()).hexdigest()
    (folder / "manifest.json").write_text(json.dumps(manifest))
    assert settled.crr("verify") == 1
    assert "sums to 0.01, not to zero" in capsys.readouterr().err


def test_forcing_and_pruning_mend_a_damaged_version(settled, capsys):
    (settled.path / SETTLED / "constraint_hours.parquet").write_bytes(b"junk")
    settled.crr("run", MONTH, "--force")
    assert "Traceback" not in capsys.readouterr().err
    assert settled.crr("prune", "--keep", 1, "--older-than", 0, "--yes") == 0
    assert (settled.crr("verify"), settled.crr("run", MONTH)) == (0, 0)
    assert rent(settled) == approx(3000)


def test_prune_removes_only_what_is_old_and_only_when_told(settled):
    for price in (45, 60):
        congested_day(settled, shadow_price=price).run()
    ledger, inputs = settled.ledger(), len(list((settled.path / "warehouse/received").iterdir()))
    settled.crr("prune", "--keep", 1, "--older-than", 0)
    settled.crr("prune", "--keep", 1, "--yes")
    assert kept(settled, "settle") == [1, 2, 3]

    settled.crr("prune", "--older-than", 0, "--yes")
    assert (kept(settled, "settle"), kept(settled, "ingest"), kept(settled, "model")) == ([2, 3], [2, 3], [1])
    assert len(list((settled.path / "warehouse/received").iterdir())) == inputs - 1
    assert (settled.ledger(), settled.crr("verify")) == (ledger, 0)


def test_prune_keeps_a_version_that_a_current_one_was_made_from(settled):
    congested_day(settled, shadow_price=45).crr("ingest", DAY)
    settled.crr("prune", "--keep", 1, "--older-than", 0, "--yes")
    assert kept(settled, "ingest") == [1, 2]
