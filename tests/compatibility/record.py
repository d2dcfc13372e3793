"""Records a release: its interface, a small home written by it, and what it read from that home.

Run it in a checkout of the release, as `PYTHONPATH=. python path/to/record.py format-2`.
"""

import contextlib
import io
import json
import os
import re
import sys
import tarfile
import tempfile
from pathlib import Path

from interface import interface

import pipeline
from pipeline.cli import main
from tests.homes import Home
from tests.settlement.february import MONTH, SHORT, short_day, write_february

FOLDER = Path(__file__).parent / sys.argv[1]


def write_home(home):
    """A locked month, issued before and after a correction, with a confirmation, a failed attempt and credit."""
    write_february(home).run(MONTH)
    pipeline.issue(home.path, MONTH, on="2026-03-05")
    good = (home.path / f"inbox/days/{SHORT[:10]}/constraints.csv").read_text()
    home.day(SHORT[:10], constraints=good.replace(",10", ",dear"))
    assert any(outcome.state == "failed" for outcome in pipeline.run(home.path, MONTH))
    short_day(first_price=12).write(home).run(MONTH)
    with (home.path / f"inbox/months/{MONTH}/bids.csv").open("a") as bids:
        bids.write("\n")
    home.run(MONTH)
    pipeline.credit(home.path, MONTH)
    pipeline.issue(home.path, MONTH, on="2026-04-06", reason="A corrected shadow price")
    pipeline.lock(home.path, MONTH, "Billed")


def contents(home):
    with pipeline.connect(home.path) as connection:
        names = connection.sql("SELECT table_schema || '.' || table_name FROM information_schema.tables").fetchall()
        for (name,) in names:
            connection.sql(f"COPY (FROM {name}) TO '{home.path.parent}/read/{name}.parquet'")


def commands():
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
        main(["--help"])
    return re.findall(r"(?m)^ {2,4}([a-z]+)\b", printed.getvalue())


def anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


os.environ["CRR_ACTOR"] = "settlements"
FOLDER.mkdir(exist_ok=True)
with tempfile.TemporaryDirectory() as scratch:
    text = json.dumps(interface(Path(scratch, "blank"), commands()))
    (FOLDER / "interface.json").write_text(re.sub(r'(\], |\}, |: \{)(?=")', "\\1\n", text).replace(" \n", "\n") + "\n")
    home = Home(Path(scratch, "home"))
    write_home(home)
    Path(scratch, "read").mkdir()
    contents(home)
    with tarfile.open(FOLDER / "home.tar.xz", "w:xz") as archive:
        for name in ("home/crr.toml", "home/inbox", "home/warehouse", "read"):
            archive.add(Path(scratch, name), name, filter=anonymous)
