import socket
from configparser import ConfigParser

from filelock import FileLock

from pipeline.orchestration import config


def read(home):
    parser = ConfigParser()
    parser.read(home.path / "airflow/airflow.cfg")
    return parser


def test_secrets_and_edits_outlast_a_restart_and_the_address_does_not(home):
    config.configure(home.path, 8080)
    first, password, path = read(home), config.password_of(home.path), home.path / "airflow/airflow.cfg"
    path.write_text(path.read_text().replace("CRR settlement", "Ours").replace("host = 127.0.0.1", "host = 0.0.0.0"))
    config.configure(home.path, 9090)
    second = read(home)
    assert [second["api"][key] for key in ("instance_name", "host", "port")] == ["Ours", "127.0.0.1", "9090"]
    assert second["api_auth"]["jwt_secret"] == first["api_auth"]["jwt_secret"]
    assert config.password_of(home.path) == password
    assert not path.stat().st_mode & 0o077


def test_another_airflows_variables_do_not_redirect_this_one(home, monkeypatch):
    for name in ("DATABASE__SQL_ALCHEMY_CONN", "API__HOST", "CORE__PARALLELISM"):
        monkeypatch.setenv(f"AIRFLOW__{name}", "theirs")
    environment = config.configure(home.path, 8080)
    assert [name for name in environment if environment[name] == "theirs"] == ["AIRFLOW__CORE__PARALLELISM"]


def test_a_busy_port_is_told_plainly(home, capsys):
    with socket.create_server(("127.0.0.1", 0)) as server:
        assert home.crr("up", "--port", server.getsockname()[1]) == 1
    assert "Give another with --port" in capsys.readouterr().err


def test_a_home_has_one_airflow(home, capsys):
    with FileLock(home.path / "airflow/.lock"):
        assert home.crr("up") == 1
    assert "already running" in capsys.readouterr().err


def test_a_bad_setting_is_told_before_anything_starts(home, capsys):
    assert home.settings("[airflow]\nquiet_second = 1").crr("up") == 1
    assert "airflow.quiet_seconds" in capsys.readouterr().err
    assert not (home.path / "airflow").exists()
