"""Days that a second process reads ahead give what the run would have given by itself."""

import sys
import time

import pytest

from pipeline.stages import ahead, run, runner
from pipeline.stages.survey import Survey
from pipeline.warehouse.manifest import Step
from tests.homes import MONTH, Home
from tests.stages.test_side_by_side import PRICES, run_six_days
from tests.triangle import congested_day, triangle

STEPS = [Step("ingest", day) for day in PRICES]


@pytest.fixture
def any_size(monkeypatch):
    monkeypatch.setattr(ahead, "WORTHWHILE_BYTES", 0)


@pytest.fixture
def home(tmp_path):
    home = triangle(Home(tmp_path))
    for day, price in PRICES.items():
        congested_day(home, day, price)
    return home


def reading(home):
    survey = Survey(home.path)
    return ahead.drafts_ahead(survey, [survey.state(step) for step in STEPS])


def staged(path):
    return list((path / "warehouse/.staging").glob("*"))


def wait_for_every_draft(path):
    deadline = time.monotonic() + 120
    while len(list(path.glob("warehouse/.staging/*/manifest.json"))) < len(STEPS):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_tables_and_faults_are_the_same_and_the_run_reads_no_day_itself(tmp_path, monkeypatch, any_size):
    expected = run_six_days(tmp_path / "in turn", 1)[1:]
    prepare, prepared = runner.prepare, []

    def slow_model(survey, step):
        if step == Step("model", MONTH):
            wait_for_every_draft(survey.home)
        prepared.append(step.stage)
        return prepare(survey, step)

    monkeypatch.setattr(runner, "prepare", slow_model)
    assert run_six_days(tmp_path / "ahead", 3)[1:] == expected
    assert set(prepared) == {"model", "auction", "settle"}
    assert not staged(tmp_path / "ahead")


@pytest.mark.parametrize("script", [None, "exit 1", "echo nonsense"], ids=["cannot start", "dies", "babbles"])
def test_the_run_does_without_a_helper_that_fails(tmp_path, monkeypatch, any_size, script):
    expected = run_six_days(tmp_path / "in turn", 1)[1:]
    python = tmp_path / "python"
    if script:
        python.write_text(f"#!/bin/sh\n{script}\n")
        python.chmod(0o700)
    monkeypatch.setattr(sys, "executable", str(python))
    assert run_six_days(tmp_path / "ahead", 3)[1:] == expected


def test_a_draft_of_files_that_have_since_changed_is_dropped(home, any_size):
    with reading(home) as drafts:
        wait_for_every_draft(home.path)
        congested_day(home, STEPS[0].period, 99)
        changed, same = (drafts(Survey(home.path).state(step)) for step in STEPS[:2])
    assert changed is None
    assert same.manifest.step == STEPS[1]
    assert staged(home.path) == [same.folder]


def test_an_interrupted_run_leaves_no_draft(home, monkeypatch, any_size):
    def interrupt(*_):
        wait_for_every_draft(home.path)
        raise KeyboardInterrupt

    monkeypatch.setattr(runner, "prepare", interrupt)
    with pytest.raises(KeyboardInterrupt):
        run.run_months(home.path, [MONTH])
    assert not staged(home.path)


@pytest.mark.parametrize(("least", "days_at_once", "helpers"), [(0, 3, 1), (0, 1, 0), (10**6, 3, 0)])
def test_there_is_no_helper_for_small_files_or_one_day_at_a_time(home, monkeypatch, least, days_at_once, helpers):
    started = []
    monkeypatch.setattr(ahead, "WORTHWHILE_BYTES", least)
    monkeypatch.setattr(ahead, "_start", started.append)
    with reading(home.settings(f"[compute]\ndays_at_once = {days_at_once}")):
        assert len(started) == helpers
