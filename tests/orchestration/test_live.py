"""One home's life under `crr up`, run from the installed wheel on a real scheduler.

Starting Airflow and filling a month take minutes, so the tests share both and run in the order written.
"""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import httpx
import psutil
import pytest

import pipeline
from pipeline.core.periods import days_of
from tests.browser import visiting
from tests.homes import Home
from tests.orchestration.live import SETTINGS, Api, free_port, ledger_of_crr_run, until, until_published
from tests.orchestration.markets import BIDS, FEBRUARY, MARCH, write_day, write_days, write_month

pytestmark = pytest.mark.slow

APRIL, MAY = "2026-04", "2026-05"
EARLY, LATE, NEIGHBOUR, BAD, MISSED = days_of(FEBRUARY)[:2], *days_of(FEBRUARY)[2:6]
NOTIFIER = """
import json, pathlib

def tell(context):
    task = context["ti"]
    line = json.dumps([task.dag_id, task.task_id, context["dag_run"].partition_key, str(context["exception"])])
    with pathlib.Path(__file__).with_name("told").open("a") as file:
        print(line, file=file)
"""


@dataclass
class Site:
    home: Home
    api: Api
    process: subprocess.Popen
    installed: Path
    environment: dict
    twin: Path

    def told(self, dag):
        path = self.installed / "told"
        lines = path.read_text().splitlines() if path.exists() else []
        return [rest for name, *rest in map(json.loads, lines) if name == dag]


@pytest.fixture(scope="module")
def site(tmp_path_factory, pytestconfig):
    folder = tmp_path_factory.mktemp("live")
    installed, output, uv = folder / "installed", folder / "output", [sys.executable, "-m", "uv"]
    subprocess.run([*uv, "build", "--quiet", "--wheel", "--out-dir", folder, pytestconfig.rootpath], check=True)
    install = [*uv, "pip", "install", "--quiet", "--no-deps", "--compile-bytecode", "--python", sys.executable]
    subprocess.run([*install, "--target", installed, *folder.glob("*.whl")], check=True)
    (installed / "pager.py").write_text(NOTIFIER)

    home = Home(folder / "the home").settings(f'{SETTINGS}notifier = "pager.tell"')
    write_month(home).month(FEBRUARY, bids=BIDS.replace("Alder,1,3", "Alder,1,9"))
    write_days(home, but=[LATE, NEIGHBOUR, BAD, MISSED])
    for day in days_of(FEBRUARY)[6:]:
        pipeline.ingest(home.path, day)

    environment = os.environ | {"PYTHONPATH": str(installed)}
    command = [installed / "bin/crr", "up", "--home", home.path, "--port", str(free_port())]
    with output.open("w") as file:
        process = subprocess.Popen(command, stdout=file, stderr=file, env=environment, cwd=folder)
    try:
        until(lambda: "Ctrl-C" in output.read_text() or process.poll() is not None, "crr up")
        banner = re.search(r"at (http://\S+)\s+user +admin\s+password +(\S+)", output.read_text())
        assert banner, output.read_text()
        yield Site(home, Api(*banner.groups()), process, installed, environment, folder / "twin")
    finally:
        process.terminate()
        process.wait()


def test_the_dags_come_from_the_wheel_and_nothing_listens_beyond_loopback(site):
    dags = site.api.call("GET", "dags")["dags"]
    assert {"crr_inbox", "crr_month", "crr_settle"} <= {dag["dag_id"] for dag in dags}
    assert all(Path(dag["fileloc"]).is_relative_to(site.installed) and not dag["is_paused"] for dag in dags)
    services = psutil.Process(site.process.pid).children(recursive=True)
    listening = {each.laddr.ip for service in services for each in _sockets(service) if each.status == "LISTEN"}
    assert listening == {"127.0.0.1"}


def test_days_dropped_before_and_after_the_auction_both_settle(site):
    assert [run["state"] for run in site.api.ended("crr_auction", FEBRUARY)] == ["failed"]
    until_published(site.home, "ingest", *EARLY)
    assert not site.api.runs("crr_settle")

    site.home.month(FEBRUARY, bids=BIDS)
    until_published(site.home, "settle", *EARLY)
    write_day(site.home, LATE)
    until_published(site.home, "settle", LATE)

    for day in (*EARLY, LATE):
        for dag in ("crr_ingest", "crr_settle"):
            assert [run["state"] for run in site.api.ended(dag, day)] == ["success"]
    note = site.api.runs("crr_settle", LATE)[0]["note"]
    rent = site.home.value(f"SELECT sum(rent_usd) FROM constraint_hours WHERE trade_date = '{LATE}'")
    assert f"settle {LATE}" in note and "version 1" in note and f"rent ${int(rent):,}." in note


def test_a_bad_day_fails_at_its_gate_alone_and_settles_once_mended(site):
    write_day(write_day(site.home, BAD, node=9), NEIGHBOUR)
    (run,) = site.api.ended("crr_ingest", BAD)
    assert site.api.states(run) == {"compute": "success", "gate": "failed", "publish": "upstream_failed"}
    assert site.api.tasks(run)["gate"]["try_number"] == 1
    assert "unknown node '9'" in run["note"].splitlines()[0]
    ((task, period, error),) = until(lambda: site.told("crr_ingest"), "the notifier")
    assert (task, period) == ("gate", BAD) and "schedules.csv" in error
    until_published(site.home, "settle", NEIGHBOUR)

    board = site.api.board(FEBRUARY)
    assert [board[cell] for cell in (NEIGHBOUR, BAD, MISSED, "close")] == ["settled", "failed", "late", "waiting"]


def test_the_reconciler_fails_while_days_are_overdue_and_tells_of_them_once(site):
    for _ in range(2):
        run = site.api.finish(site.api.trigger("crr_reconcile"))
        assert run["state"] == "failed" and "Nothing to start" in run["note"]
        assert f"2 days are overdue, the newest being {MISSED}" in run["note"].splitlines()[0]
        told = site.told("crr_reconcile")
        assert MISSED in told[-1][-1] and len({error for *_, error in told}) == len(told)


def test_a_run_started_too_early_waits_and_ends_once_the_day_is_mended(site):
    run = site.api.trigger("crr_settle", conf={"period": BAD})
    until(lambda: site.api.states(run)["compute"] == "deferred", "the wait")
    waiting = site.api.runs("crr_settle")[-1]
    assert waiting["state"] == "running" and f"ingest {BAD} failed its gate" in waiting["note"]

    write_day(site.home, BAD)
    assert site.api.finish(run)["state"] == "success"
    until_published(site.home, "settle", BAD)
    assert [run["state"] for run in site.api.ended("crr_ingest", BAD)] == ["failed", "success"]


def test_a_day_whose_good_file_is_put_back_is_fine_again(site):
    write_day(site.home, NEIGHBOUR, node=9)
    assert site.api.ended("crr_ingest", NEIGHBOUR, 2)[-1]["state"] == "failed"
    write_day(site.home, NEIGHBOUR)
    last = site.api.ended("crr_ingest", NEIGHBOUR, 3)[-1]
    assert last["state"] == "success" and "up to date at version 1" in last["note"]
    assert site.api.board(FEBRUARY)[NEIGHBOUR] == "settled"


def test_the_reconciler_starts_a_day_missed_while_paused_and_the_month_closes(site):
    site.api.pause("crr_ingest")
    write_day(site.home, MISSED)
    told = f"Not started, because `crr_ingest` is paused: ingest {MISSED}"
    until(lambda: any(told in (run["note"] or "") for run in site.api.runs("crr_inbox")), "the lost event")
    site.api.pause("crr_ingest", paused=False)
    assert not site.api.runs("crr_ingest", MISSED)

    until(lambda: f"ingest {MISSED}" in site.api.finish(site.api.trigger("crr_reconcile"))["note"], "the reconciler")
    assert [run["state"] for run in site.api.ended("crr_close", FEBRUARY)] == ["success"]
    assert sorted(filter(None, (run["partition_key"] for run in site.api.runs("crr_settle")))) == days_of(FEBRUARY)
    assert site.home.ledger() == ledger_of_crr_run(site.home, site.twin, FEBRUARY)


def test_a_corrected_day_settles_again_and_the_month_closes_again(site):
    before, runs = site.home.ledger(), len(site.api.runs("crr_settle"))
    write_day(site.home, LATE, price=77.77)
    assert [run["state"] for run in site.api.ended("crr_close", FEBRUARY, 2)] == ["success", "success"]
    assert "version 2" in site.api.ended("crr_settle", LATE, 2)[-1]["note"]
    assert len(site.api.runs("crr_settle")) == runs + 1
    assert before != site.home.ledger() == ledger_of_crr_run(site.home, site.twin, FEBRUARY)


def sign_in(page, site):
    page.goto(f"{site.api.address}/auth/login")
    page.fill("input[name=username]", "admin")
    page.fill("input[name=password]", site.api.password)
    page.click("button[type=submit]")
    page.get_by_role("link", name="Reports").wait_for()


def test_a_browser_finds_the_runs_by_day_and_the_ledgers_totals_inside_the_ui(site):
    totals = site.home.rows(
        f"SELECT abs(sum(amount_usd)) FROM ledger WHERE period LIKE '{FEBRUARY}%' "
        "AND (charge = 'congestion_rent' OR charge IN ('notional', 'shortfall') AND crr_id <> '') GROUP BY charge"
    )
    assert len(totals) == 3 and all(total for (total,) in totals)
    with visiting() as visit:
        page, frame = visit.page, visit.page.frame_locator("iframe")
        sign_in(page, site)
        page.get_by_role("link", name="Reports").click()
        frame.locator(f"a[href*='{FEBRUARY}']").first.click()
        for (total,) in totals:
            frame.get_by_text(f"${total:,}").first.wait_for()

        page.goto(f"{site.api.address}/dags/crr_close")
        page.get_by_role("link", name="By period").click()
        frame.get_by_role("row", name=FEBRUARY).filter(has_text="version 2").get_by_role("link").click()
        page.locator(f"a[href='/crr/reports/{FEBRUARY}/index.html']").first.wait_for()

        pages = [path.relative_to(site.home.path) for path in (site.home.path / "reports" / FEBRUARY).rglob("*.html")]
        assert len(pages) > 4
        for path in pages:
            assert page.goto(f"{site.api.address}/crr/{path}").ok
    assert (visit.errors, visit.outside) == ([], [])

    run = site.api.runs("crr_close", FEBRUARY)[-1]
    links = site.api.call("GET", f"dags/crr_close/dagRuns/{run['dag_run_id']}/taskInstances/publish/links")
    assert links["extra_links"] == {"Reports": f"/crr/reports/{FEBRUARY}/index.html"}


def test_the_board_follows_the_theme_refreshes_itself_and_links_to_a_days_run(site):
    stray = site.home.path / "inbox/days/yesterday"
    with visiting(1280, 800) as visit:
        page, frame = visit.page, visit.page.frame_locator("iframe")
        page.add_init_script("localStorage.setItem('theme', 'dark')")
        sign_in(page, site)
        page.get_by_role("link", name="Months").click()
        frame.get_by_role("link", name=FEBRUARY, exact=True).click()
        frame.get_by_role("heading", name="February 2026").wait_for()
        body = frame.locator("body")
        assert body.evaluate("body => getComputedStyle(body).backgroundColor") == "rgb(16, 23, 30)"
        assert body.evaluate("body => body.scrollWidth <= innerWidth")
        stray.mkdir()
        frame.get_by_text("inbox/days/yesterday is not read").wait_for()
        stray.rmdir()
        frame.locator(f"[id='{LATE}']").get_by_role("link", name="Run").click()
        page.get_by_text(f"settle {LATE}").first.wait_for()
    assert (visit.errors, visit.outside) == ([], [])


def test_a_cleared_gate_whose_draft_is_long_published_does_no_harm(site):
    run = site.api.runs("crr_settle", NEIGHBOUR)[0]
    cleared = {"dry_run": False, "only_failed": False, "dag_run_id": run["dag_run_id"], "task_ids": ["gate", "publish"]}
    site.api.call("POST", "dags/crr_settle/clearTaskInstances", json=cleared)
    run = site.api.finish(run)
    assert run["state"] == "success" and "version 1" in run["note"]
    assert site.api.tasks(run)["publish"]["try_number"] == 2


def test_a_backfill_settles_in_bulk_and_a_bad_day_holds_up_no_other(site):
    site.api.pause("crr_inbox", "crr_reconcile")
    bad = f"{APRIL}-08"
    for month in (MARCH, APRIL):
        write_days(write_month(site.home, month), month)
    write_day(site.home, bad, node=9)
    site.api.backfill(MARCH, APRIL)

    (march,), (april,) = (site.api.ended("crr_month", month) for month in (MARCH, APRIL))
    assert (march["run_type"], march["state"]) == ("backfill", "success")
    assert f"close {MARCH}" in march["note"] and f"[Reports](/crr/reports/{MARCH}/index.html)" in march["note"]
    assert any(f"close {MARCH} is published" in line for run in (march, april) for line in site.api.log(run, "start"))
    assert april["state"] == "failed" and f"ingest {bad} failed at the gate" in april["note"].splitlines()[0]

    good = [day for month in (MARCH, APRIL) for day in days_of(month) if day != bad]
    assert not [run for run in site.api.runs("crr_settle") if run["partition_key"] in good]
    events = [event["partition_key"] for event in site.api.events("crr_settle_published")]
    assert sorted(day for day in events if day > MARCH) == good
    board = site.api.board(MARCH) | site.api.board(APRIL)
    assert {board[day] for day in good} == {"settled"} and board[bad] == "failed"
    assert site.home.rows(f"SELECT DISTINCT actor FROM audit_log WHERE period LIKE '{MARCH}%'") == [("admin",)]

    write_day(site.home, bad)
    time.sleep(5)  # Until the folder is quiet. The watcher is back only when Airflow next reads the DAGs.
    site.api.pause("crr_inbox", paused=False)
    site.api.trigger("crr_inbox")
    site.api.ended("crr_close", APRIL)
    assert site.home.ledger() == ledger_of_crr_run(site.home, site.twin, FEBRUARY, APRIL)


def test_a_month_waits_for_its_files_through_a_typo_in_the_settings(site):
    site.api.pause("crr_inbox", "crr_reconcile")
    run = site.api.trigger("crr_month", conf={"period": MAY})
    until(lambda: site.api.states(run)["wait_for_files"] == "deferred", "the wait")
    settings = (site.home.path / "crr.toml").read_text()
    site.home.settings(f"{settings}\n[market")
    time.sleep(10)
    assert site.api.states(run)["wait_for_files"] == "deferred"
    write_month(site.home.settings(settings), MAY)
    run = site.api.finish(run)
    assert run["state"] == "success" and f"auction {MAY}" in run["note"]


def test_a_change_to_a_locked_month_keeps_its_run_open_until_the_month_is_unlocked(site):
    day = f"{MARCH}-05"
    assert site.home.crr("lock", MARCH, "--reason", "audit") == 0
    write_day(site.home, day, price=55.5)
    run = site.api.trigger("crr_ingest", conf={"period": day, "force": True})
    until(lambda: site.api.states(run)["compute"] == "deferred", "the hold")
    assert site.api.board(MARCH)[day] == "held"
    assert site.home.crr("unlock", MARCH, "--reason", "done") == 0
    assert "version 2" in site.api.finish(run)["note"]


def test_many_triggers_at_once_stall_nothing(site):
    site.api.pause("crr_credit")
    with ThreadPoolExecutor(12) as pool:
        runs = list(pool.map(lambda _: site.api.trigger("crr_credit", conf={"period": FEBRUARY}), range(24)))
    assert len({run["dag_run_id"] for run in runs}) == 24


def test_the_weekly_dag_evaluates_the_holding_requirement_as_of_its_monday(site):
    run = site.api.finish(site.api.trigger("crr_credit_weekly", partition_key="2026-02-09"))
    assert run["state"] == "success" and "credit 2026-02-09" in run["note"]
    holders = "SELECT participant FROM credit_evaluations WHERE as_of = '2026-02-09' AND kind = 'holding' ORDER BY 1"
    assert site.home.rows(holders) == [("Alder",), ("Birch",)]


def test_the_demos_pages_open_inside_the_ui(site, demo):
    pages = shutil.copytree(demo.path / "reports/2026-07", site.home.path / "reports/2026-07")
    rent = demo.value("SELECT -sum(amount_usd) FROM ledger WHERE charge = 'congestion_rent'")
    with visiting() as visit:
        page = visit.page
        sign_in(page, site)
        page.get_by_role("link", name="Reports").click()
        page.frame_locator("iframe").get_by_role("heading").first.wait_for()
        (frame,) = page.main_frame.child_frames
        for path in sorted(pages.rglob("*.html"), key=lambda path: path == pages / "index.html"):
            assert frame.goto(f"{site.api.address}/crr/{path.relative_to(site.home.path)}").ok
        frame.get_by_text(f"${rent:,.2f}").first.wait_for()
        frame.locator(".chart .point").first.wait_for(state="attached")
    assert (visit.errors, visit.outside) == ([], [])


def test_the_pages_need_a_login(site):
    for page in ("months/", f"months/{FEBRUARY}", "reports/", f"reports/{FEBRUARY}/index.html", "runs"):
        assert httpx.get(f"{site.api.address}/crr/{page}", timeout=120).status_code == 401
    assert httpx.get(f"{site.api.address}/crr/reports/", headers=site.api.headers, timeout=120).status_code == 200


def test_ctrl_c_stops_every_process(site):
    services = psutil.Process(site.process.pid).children(recursive=True)
    site.process.send_signal(signal.SIGINT)
    assert site.process.wait(300) == 0
    until(lambda: not any(map(_is_alive, services)), "the services to end", 30)


def _sockets(process):
    try:
        return process.net_connections("inet")
    except psutil.NoSuchProcess:
        return []


def _is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
