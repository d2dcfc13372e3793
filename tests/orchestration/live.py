"""Drives a running Airflow through its REST API, as an operator would."""

import shutil
import socket
import ssl
import time

import httpx
from lxml import html

from pipeline.engine.status import Survey
from pipeline.warehouse.manifest import Step
from tests.homes import Home

PATIENCE_SECONDS = 600
SETTINGS = """
    [airflow]
    quiet_seconds = 3
    poll_seconds = 2
    retry_seconds = 10
    reconcile_minutes = 600
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def until(condition, what, seconds=PATIENCE_SECONDS, interval=2):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}."
        time.sleep(interval)
    return found


def until_published(home, stage, *periods):
    def published():
        survey = Survey(home.path)
        return all(survey.state(Step(stage, period)).kind == "published" for period in periods)

    until(published, f"{stage} {periods}")


def ledger_of_crr_run(home, folder, *months):
    """The ledger that the command line makes of the same inbox, in a home of its own."""
    twin = Home(folder)
    shutil.rmtree(folder / "inbox", ignore_errors=True)
    shutil.copytree(home.path / "inbox", folder / "inbox")
    assert twin.crr("run", *months) == 0
    assert twin.value("SELECT count(*) FROM ledger WHERE charge = 'shortfall'")
    return twin.ledger()


def states_on(board):
    return {cell.get("id"): cell.findtext("h3/span") for cell in html.fromstring(board).find_class("cell")}


class Api:
    def __init__(self, address, password, user="admin", certificate=None):
        self.address, self.password = address, password
        self.verify = ssl.create_default_context(cafile=certificate)
        self.headers = {}
        login = self.request("POST", "auth/token", json={"username": user, "password": password})
        self.headers = {"Authorization": f"Bearer {login.raise_for_status().json()['access_token']}"}

    def request(self, method, path, **arguments):
        options = {"headers": self.headers, "verify": self.verify, "timeout": 120}
        return httpx.request(method, f"{self.address}/{path}", **options | arguments)

    def call(self, method, path, **arguments):
        response = self.request(method, f"api/v2/{path}", **arguments)
        assert response.is_success, response.text
        return response.json()

    def board(self, month):
        """The state of each cell of a month's board, as served."""
        return states_on(self.request("GET", f"crr/months/{month}").raise_for_status().text)

    def backfill(self, first, last):
        dates = {"from_date": f"{first}-01T00:00:00Z", "to_date": f"{last}-01T12:00:00Z"}
        self.call("POST", "backfills", json={"dag_id": "crr_month", **dates})

    def events(self, asset):
        (found,) = self.call("GET", "assets", params={"name_pattern": asset})["assets"]
        pages = ({"asset_id": found["id"], "limit": 100, "offset": offset} for offset in (0, 100))
        return [event for page in pages for event in self.call("GET", "assets/events", params=page)["asset_events"]]

    def question(self, dag):
        """Waits until one run of the DAG asks for approval. Returns that run, and what it shows."""

        def asking():
            return [run for run in self.runs(dag) if self.states(run).get("approve") == "awaiting_input"]

        (run,) = until(asking, f"{dag} to ask")
        # As long as a person takes to read. Airflow fails a task that is answered before its process has ended.
        time.sleep(15)
        return run, self.call("GET", _question_of(run))

    def answer(self, run, option, reason=""):
        body = {"chosen_options": [option], "params_input": {"reason": reason}}
        return self.request("PATCH", f"api/v2/{_question_of(run)}", json=body)

    def runs(self, dag, period=None):
        """Oldest first."""
        runs = self.call("GET", f"dags/{dag}/dagRuns", params={"limit": 100, "order_by": "id"})["dag_runs"]
        return [run for run in runs if period in (None, run["partition_key"])]

    def ended(self, dag, period, count=1):
        """Waits until the period has had so many runs and none is active, and returns them all."""

        def all_ended():
            runs = self.runs(dag, period)
            return len(runs) >= count and all(run["state"] in ("success", "failed") for run in runs) and runs

        return until(all_ended, f"{count} runs of {dag} for {period}")

    def tasks(self, run):
        found = self.call("GET", f"dags/{run['dag_id']}/dagRuns/{run['dag_run_id']}/taskInstances")
        return {task["task_id"]: task for task in found["task_instances"]}

    def log(self, run, task):
        path = f"dags/{run['dag_id']}/dagRuns/{run['dag_run_id']}/taskInstances/{task}/logs"
        lines = self.call("GET", f"{path}/{self.tasks(run)[task]['try_number']}")["content"]
        return [line["event"] for line in lines]

    def states(self, run):
        return {name: task["state"] for name, task in self.tasks(run).items()}

    def trigger(self, dag, **body):
        return self.call("POST", f"dags/{dag}/dagRuns", json={"logical_date": None, **body})

    def finish(self, run):
        def ended():
            now = self.call("GET", f"dags/{run['dag_id']}/dagRuns/{run['dag_run_id']}")
            return now["state"] in ("success", "failed") and now

        return until(ended, run["dag_run_id"])

    def pause(self, *dags, paused=True):
        for dag in dags:
            self.call("PATCH", f"dags/{dag}", json={"is_paused": paused})


def _question_of(run):
    return f"dags/{run['dag_id']}/dagRuns/{run['dag_run_id']}/taskInstances/approve/-1/hitlDetails"
