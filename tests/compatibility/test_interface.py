"""A program written against a release keeps working. `record.py` took each snapshot from the release itself.

The DAG ids and the routes are held by `tests/orchestration`, in `test_dags.py` and `test_web.py`.
"""

import json

import pytest

from tests.compatibility.interface import interface
from tests.compatibility.releases import INTERFACES


@pytest.fixture(scope="module", params=INTERFACES)
def released(request):
    return INTERFACES[request.param]


@pytest.fixture(scope="module")
def today(released, tmp_path_factory):
    return json.loads(json.dumps(interface(tmp_path_factory.mktemp("blank"), released["flags"])))


@pytest.mark.parametrize("kind", ["flags", "templates"])
def test_every_flag_and_every_input_column_remains(released, today, kind):
    assert {name: set(names) - set(today[kind][name]) for name, names in released[kind].items()} == {
        name: set() for name in released[kind]
    }


def test_every_setting_remains_and_every_rule_has_its_default(released, today):
    assert released["settings"].keys() <= today["settings"].keys()
    rules = {name: value for name, value in released["settings"].items() if not name.startswith("compute.")}
    assert {name: today["settings"][name] for name in rules} == rules


def test_new_columns_come_after_the_released_ones(released, today):
    tables = released["columns"]
    assert {name: today["columns"][name][: len(columns)] for name, columns in tables.items()} == tables


def test_every_python_name_takes_what_it_took(released, today):
    for name, members in released["python"].items():
        now = today["python"][name]
        assert set(members) <= set(now), name
        if name.islower():
            positional = [member for member in members if member[0] != "*"]
            assert now[: len(positional)] == positional
            assert all("=" in member for member in now if member not in members), name


def test_the_dags_folder_is_where_deployments_were_told_to_ask():
    from pipeline.bundled import DAGS

    assert (DAGS / "stages.py").exists()
