"""A warehouse of format 2 opens whole, with its books. The expected rows are those that its own release read."""

import pytest

import pipeline
from tests.compatibility.releases import assert_reads_as_released, files, unpacked
from tests.homes import Home
from tests.settlement.february import MONTH, short_day


@pytest.fixture
def billed(tmp_path):
    """February was issued, corrected, issued again and locked."""
    return Home(unpacked("format-2", tmp_path) / "home")


def test_it_is_read_and_verified_without_a_byte_being_written(billed):
    before = files(billed)
    assert_reads_as_released(billed, billed.path.parent)
    assert pipeline.verify(billed.path).problems == ()
    assert files(billed) == before


def test_nothing_is_outdated_and_nothing_is_left_to_invoice(billed):
    pipeline.unlock(billed.path, MONTH, "To check")
    assert {outcome.state for outcome in pipeline.status(billed.path)} == {"published", "skipped"}
    assert not any(outcome.changed for outcome in billed.run(MONTH))
    assert pipeline.issue(billed.path, MONTH).number == 0


def test_its_lock_holds(billed):
    ledger = billed.ledger()
    assert "held" in {outcome.state for outcome in short_day().write(billed).run(MONTH)}
    assert billed.ledger() == ledger


def test_undoing_the_correction_reverses_the_second_invoices(billed):
    pipeline.unlock(billed.path, MONTH, "The first price was right")
    short_day().write(billed).run(MONTH)
    assert pipeline.issue(billed.path, MONTH).number == 3
    second, third = (
        dict(billed.rows(f"SELECT account, amount_usd FROM invoices WHERE issue = {number}")) for number in (2, 3)
    )
    assert any(second.values())
    assert third == {account: -usd for account, usd in second.items()}
    assert pipeline.verify(billed.path).problems == ()
