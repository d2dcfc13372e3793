"""Days that run side by side give what they give one at a time."""

import os
import subprocess
import sys
import time
from functools import partial

import psutil
import pytest

import pipeline
from pipeline.core.errors import Unavailable
from pipeline.engine import graph, workers
from pipeline.engine.graph import Work
from pipeline.engine.status import Survey
from pipeline.settings.compute import ComputeSettings
from pipeline.warehouse.store import Warehouse
from tests.homes import MONTH, Home
from tests.triangle import congested_day, triangle

PRICES = {f"{MONTH}-0{day}": 10 * day for day in range(1, 7)}
BAD_DAY = f"{MONTH}-03"


def run_six_days(path, days_at_once):
    home = triangle(Home(path)).settings(f"[compute]\nworkers = 2\ndays_at_once = {days_at_once}")
    for day, price in PRICES.items():
        congested_day(home, day, "dear" if day == BAD_DAY else price)
    told = [(each.stage, each.period, each.state, each.reason) for each in pipeline.run(home.path, MONTH)]
    warehouse = Warehouse(home.path)
    return home, told, {step: found.manifest.digest for step in warehouse.steps() if (found := warehouse.current(step))}


def test_a_bad_day_among_good_ones(tmp_path):
    home, told, digests = run_six_days(tmp_path / "together", 4)
    assert (told, digests) == run_six_days(tmp_path / "in turn", 1)[1:]
    assert [(stage, period) for stage, period, state, _ in told if state == "failed"] == [("ingest", BAD_DAY)]
    paid = home.rows("SELECT period, amount_usd FROM ledger WHERE crr_id = 'R1' AND charge = 'notional'")
    assert dict(paid) == {day: 60 * price for day, price in PRICES.items() if day != BAD_DAY}


def run_days(home, call, settings="workers = 2"):
    told = []
    graph.run(
        [Work(day, call, (), day) for day in PRICES], Survey(home.settings(f"[compute]\n{settings}").path), told.append
    )
    return told


def test_days_run_in_other_processes_unless_one_worker_is_asked_for(home):
    assert os.getpid() not in run_days(home, os.getpid)
    assert set(run_days(home, os.getpid, "workers = 1")) == {os.getpid()}


def test_days_side_by_side_share_the_cores(home):
    assert run_days(home, partial(workers.cores_for, ComputeSettings(workers=8))) == [4] * len(PRICES)


def test_a_worker_takes_its_next_day_without_waiting_for_the_run(home, tmp_path):
    marks = [tmp_path / f"{day}.begun" for day in PRICES]
    begun = []

    def tell(_):
        deadline = time.monotonic() + 20
        while not begun and sum(mark.exists() for mark in marks) < 3 and time.monotonic() < deadline:
            time.sleep(0.01)
        begun.append(sum(mark.exists() for mark in marks))

    works = [Work(day, mark.touch, (), day) for day, mark in zip(PRICES, marks, strict=True)]
    graph.run(works, Survey(home.settings("[compute]\nworkers = 2").path), tell)
    assert begun[0] == 3


def refuse():
    raise Unavailable("The disk is full.")


def test_a_worker_s_error_arrives_in_its_own_words(home):
    with pytest.raises(Unavailable) as raised:
        run_days(home, refuse)
    assert str(raised.value) == "The disk is full."


_held = []


def grow():
    """By 400 MB, on a worker's second day. The pool looks at a worker's memory once a second."""
    _held.append(b"x" * 400_000_000 if len(_held) == 1 else b"")
    time.sleep(1.1)
    return os.getpid()


def test_a_worker_that_grows_as_a_large_step_does_is_kept(home):
    workers.dismiss()
    assert len(set(run_days(home, grow))) <= 2
    workers.dismiss()


def test_a_worker_that_dies_gives_a_clear_error_and_the_next_run_has_new_ones(home):
    with pytest.raises(Unavailable, match="A worker process died"):
        run_days(home, partial(os._exit, 9))
    assert len(run_days(home, os.getpid)) == len(PRICES)


UNGUARDED_SCRIPT = """
import functools, pathlib, sys, time
from pipeline.engine import graph, status

print("began", flush=True)
quick = graph.Work("quick", time.time, (), "2026-07-01")
days = [quick, *(graph.Work(str(n), functools.partial(time.sleep, 100), ["quick"], f"2026-07-1{n}") for n in range(6))]
graph.run(days, status.Survey(pathlib.Path(sys.argv[1])), lambda _: print("told", flush=True))
"""


@pytest.mark.parametrize("signal", [2, 9], ids=["Ctrl-C", "kill"])
def test_a_script_needs_no_main_guard_and_its_workers_end_with_it(home, signal):
    (home.path / "script.py").write_text(UNGUARDED_SCRIPT)
    command = [sys.executable, home.path / "script.py", home.settings("[compute]\nworkers = 2").path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as script:
        assert [script.stdout.readline(), script.stdout.readline()] == ["began\n", "told\n"]
        children = psutil.Process(script.pid).children()
        script.send_signal(signal)
        assert script.communicate(timeout=60)[0] == ""
    deadline = time.monotonic() + 60
    while any(map(is_alive, children)) and time.monotonic() < deadline:
        time.sleep(0.1)
    assert len(children) >= 2 and not any(map(is_alive, children))


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
