"""Issues of the example month. On paper, doubling 2 November's price adds what `DOUBLED` says."""

import csv
import io
import json
import shutil
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from decimal import Decimal

import duckdb
import openpyxl
import pytest

import pipeline
from pipeline.core import durable
from pipeline.engine.status import Survey
from pipeline.reports.names import statement_address
from pipeline.reports.statements.billing import Terms, interest_on
from pipeline.services import issue as service
from pipeline.services.issue_schedule import issue_dates, next_issue
from pipeline.settings import Settings
from pipeline.warehouse import audit, catalog, issues, locks
from pipeline.warehouse.store import Warehouse
from tests.reports import example
from tests.reports.example import ALICE, BIDDER, BOB, CAROL, MONTH, NET, UTILITY
from tests.reports.reading import Page

FIRST, SECOND = "2026-12-21", "2027-03-12"
DOUBLED = {ALICE: 480, BOB: 240, CAROL: -120, BIDDER: 0, UTILITY: 0}


def issue(home, on=FIRST, **options):
    return pipeline.issue(home.path, MONTH, on=on, **options)


def amounts(home, number, column="amount_usd"):
    return dict(home.rows(f"SELECT account, {column} FROM invoices WHERE issue = {number}"))


def problems(home):
    return "\n".join(issues.problems(Warehouse(home.path)))


def invoice(issued, account, kind="html"):
    return issued.folder / "invoices" / f"{issued.invoices.set_index('account').at[account, 'invoice_id']}.{kind}"


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_an_issue_bills_the_ledger_once(closed_home, capsys):
    home = closed_home
    assert home.crr("issue", MONTH, "--on", FIRST, "--dry-run") == 0
    assert not home.rows("FROM invoices")
    assert home.crr("issue", MONTH, "--on", FIRST) == 0
    assert "$1,640.00 paid to participants and $140.00 paid by them" in capsys.readouterr().out
    assert amounts(home, 1) == NET
    # The fourth business day after Monday the 21st, with Christmas on the Friday.
    assert home.rows("SELECT DISTINCT due_on, interest_usd, is_final FROM invoices") == [(date(2026, 12, 28), 0, False)]

    assert home.crr("issue", MONTH) == 0
    assert "Nothing to issue" in capsys.readouterr().out
    assert [issue(home, final=True).number for _ in range(2)] == [2, 0]
    assert amounts(home, 2) == dict.fromkeys(NET, 0)
    assert not locks.lock_of(Warehouse(home.path), MONTH)
    page = Page(home.path / "reports" / MONTH / "index.html").follow("Invoices")
    assert page.table("Issue 1")["Total"]["Amount"] == "$1,500.00"
    assert page.follow("CRR-202611-01-0002").figures["Payable to you"] == "$280.00"


def test_a_later_issue_bills_every_correction_since_with_causes_and_interest(closed_home, capsys):
    home = closed_home.settings("[books]\ninterest_rate = 0.05")
    first = issue(home)
    as_issued = {path: path.read_bytes() for path in first.folder.rglob("*.*")}
    for price in (19, 20):
        example.second_day(home, price=price).run(MONTH)
    assert home.crr("prune", "--keep", 1, "--older-than", 0, "--yes") == 0
    standing = Page(home.path / "reports" / MONTH / statement_address(BOB))
    assert (standing.figures["Change"], standing.figures["To be invoiced"]) == ("+$240.00", "$240.00")
    assert dict(home.rows("SELECT account, uninvoiced_usd FROM uninvoiced")) == DOUBLED

    second = issue(home, SECOND)
    assert amounts(home, 2) == DOUBLED
    # 28 December to 18 March is 80 days: $480 × 5% × 80 / 365 = $5.2603.
    interest = {account: str(usd) for account, usd in amounts(home, 2, "interest_usd").items()}
    assert interest == {ALICE: "5.26", BOB: "2.63", CAROL: "-1.32", BIDDER: "0.00", UTILITY: "0.00"}
    page = Page(invoice(second, CAROL))
    assert page.row("By charge", "Notional") == ["-$420.00", "-$220.00", "-$200.00"]
    assert page.figures["Payable by you"] == "$121.32"
    assert page.column("What changed", "Changed your lines of") == {
        "inbox/days/2026-11-02/constraints.csv changed": "Mon 02 Nov"
    }
    assert [name for name in NET if name in page.text] == [CAROL]
    items = rows_of(invoice(second, CAROL, "csv").read_text())
    assert [(row["charge"], row["amount_usd"], row["interest_usd"]) for row in items] == [
        ("notional", "-200.00", "0.00"),
        ("shortfall", "80.00", "0.00"),
        ("interest", "0.00", "-1.32"),
    ]
    assert [row[-2] for row in openpyxl.load_workbook(invoice(second, CAROL, "xlsx")).active.values][1:] == [
        -200,
        80,
        0,
    ]
    lines = rows_of((second.folder / statement_address(BOB, "csv")).read_text())
    assert [row["change_usd"] for row in lines] == ["400.00", "-160.00", "0.00"]
    assert {path: path.read_bytes() for path in first.folder.rglob("*.*")} == as_issued

    capsys.readouterr()
    assert home.crr("journal", MONTH) == 0
    by_invoice, by_account = Counter(), Counter()
    for row in rows_of(capsys.readouterr().out):
        credit = Decimal(row["credit_usd"]) - Decimal(row["debit_usd"])
        by_invoice[row["invoice_id"]] += credit
        by_account[row["account"]] += credit
    assert list(by_invoice.values()) == [0] * 8
    assert (by_account[BOB], by_account["crr:notional"]) == (Decimal("522.63"), -3300)
    assert by_account[f"'{ALICE}"] == Decimal("1045.26")


def test_only_a_closed_up_to_date_month_is_issued_and_only_in_order(open_home, closed_home):
    with pytest.raises(pipeline.Waiting, match="has not closed"):
        issue(open_home)
    with pytest.raises(pipeline.Waiting, match="Nothing has been issued"):
        pipeline.journal(closed_home.path, MONTH)
    with pytest.raises(pipeline.CrrError, match="before that month ends"):
        issue(closed_home, "2026-01-12")
    approved = service.preview_issue(closed_home.path, MONTH, final=True).key
    issue(closed_home)
    with pytest.raises(pipeline.CrrError, match="since its issue was approved"):
        service.issue_month(closed_home.path, MONTH, final=True, on=date(2027, 1, 4), approved=approved)
    with pytest.raises(pipeline.CrrError, match="cannot be dated 2026-12-20"):
        issue(closed_home, "2026-12-20", final=True)
    example.second_day(closed_home, price=20)
    with pytest.raises(pipeline.Waiting, match="ingest 2026-11-02 is outdated"):
        issue(closed_home, SECOND)


def test_a_locked_month_is_billed_as_it_stands_unless_it_was_locked_halfway(closed_home):
    assert example.second_day(closed_home, price=20).crr("lock", MONTH, "--reason", "audit") == 0
    issued = issue(closed_home, dry_run=True)
    assert dict(issued.invoices[["account", "amount_usd"]].to_numpy()) == NET
    assert "2026-11-02/constraints.csv changed" in issued.held[0]

    assert closed_home.crr("unlock", MONTH, "--reason", "done") == 0
    pipeline.ingest(closed_home.path, "2026-11-02")
    assert closed_home.crr("lock", MONTH, "--reason", "halfway") == 0
    with pytest.raises(pipeline.Waiting, match="computed before ingest 2026-11-02 changed"):
        issue(closed_home)


def test_a_file_that_changes_during_an_issue_stops_it(closed_home, monkeypatch):
    seal = issues.seal
    monkeypatch.setattr(issues, "seal", lambda *given: example.second_day(closed_home, price=20) and seal(*given))
    with pytest.raises(pipeline.Waiting):
        issue(closed_home)
    assert (closed_home.rows("FROM invoices"), problems(closed_home)) == ([], "")


@pytest.mark.parametrize(("module", "name"), [(audit, "record"), (locks, "set_lock"), (durable, "rename")])
def test_an_interrupted_issue_happens_once(closed_home, monkeypatch, module, name):
    home, real = closed_home.settings("[books]\nprotect = true"), getattr(module, name)

    def interrupted(*given, **options):
        if name == "rename" and not given[0].is_dir():
            return real(*given)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(module, name, interrupted)
        assert home.crr("issue", MONTH, "--final", "--on", FIRST) == 130
    assert not home.rows("FROM invoices")
    assert ("interrupted" in problems(home)) == (name != "record")

    assert home.crr("issue", MONTH, "--final", "--on", FIRST) == 0
    assert (dict(home.rows("SELECT account, amount_usd FROM invoices")), problems(home)) == (NET, "")
    warehouse = Warehouse(home.path)
    assert [entry.version for entry in audit.entries(warehouse) if entry.action == "issue"] == [1]
    assert locks.lock_of(warehouse, MONTH).scope == "month"


def test_two_at_once_make_one_issue(closed_home):
    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(lambda _: issue(closed_home, final=True).number, range(2))) == [0, 1]


def test_damage_is_found_and_nothing_is_billed_on_top_of_it(closed_home):
    folder = issue(closed_home).folder
    (folder / "invoices/CRR-202611-01-0001.csv").write_text("")
    assert "CRR-202611-01-0001.csv is not as it was issued" in problems(closed_home)
    (folder / "invoices.parquet").write_text("")
    (path := closed_home.path / "warehouse/catalog.duckdb").unlink(missing_ok=True)
    catalog.refresh(Warehouse(closed_home.path))
    with duckdb.connect(path, read_only=True) as database:
        assert database.execute("FROM ledger").fetchall()
        with pytest.raises(duckdb.Error, match="is not as it was issued"):
            database.execute("FROM uninvoiced").fetchall()
    with pytest.raises(pipeline.CrrError, match=r"invoices\.parquet is not as it was issued"):
        pipeline.journal(closed_home.path, MONTH)
    record = json.loads((folder / "issue.json").read_text())
    (folder / "issue.json").write_text(json.dumps(record | {"due_on": "2030-01-01"}))
    assert "issue.json is missing, or is not as it was issued" in problems(closed_home)
    shutil.rmtree(folder)
    assert "issue 1 of 2026-11, is missing" in problems(closed_home)
    with pytest.raises(pipeline.CrrError, match="is missing"):
        issue(closed_home)


@pytest.mark.parametrize(("amount", "interest"), [("36.50", "0.01"), ("-36.50", "-0.01"), ("-36.49", "0.00")])
def test_interest_rounds_half_a_cent_away_from_zero(amount, interest):
    terms = Terms(2, date.min, date.min, False, Decimal("0.05"), 1)
    assert str(interest_on(Decimal(amount), terms)) == interest


def test_issues_fall_due_by_business_days_and_months(closed_home):
    # December has 22 business days, January 20 and February 20, so the seventieth is the eighth of March's.
    first, second, last = date(2026, 12, 11), date(2027, 3, 10), date(2027, 10, 31)
    assert issue_dates(MONTH, Settings()) == [first, second, last]

    def next_on(today):
        due = next_issue(Survey(closed_home.path), MONTH, today)
        return due and (due.number, due.on, due.final, due.is_due)

    assert next_on(date(2026, 12, 10)) == (1, first, False, False)
    issue(closed_home, "2026-12-02")
    assert next_on(date(2026, 12, 20)) == (2, second, False, False)
    assert next_on(date(2027, 4, 1)) == (2, last, True, False)
    example.second_day(closed_home, price=20).run(MONTH)
    assert next_on(date(2027, 4, 1)) == (2, second, False, True)
    issue(closed_home, "2027-04-01", final=True)
    assert next_on(last) is None
