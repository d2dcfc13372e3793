from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks import __main__ as command
from benchmarks.harness import Row, Run, difference, run, targets


def measured(answer=0, seconds=1, peak_gb=1):
    return Run(answer, seconds, seconds, peak_gb)


@pytest.mark.parametrize(
    ("ours", "peer", "gap"),
    [([1, 2], [1, 2.5], 0.5), (3, 3, 0), ([1, 1], 1, np.inf), ([np.nan], [np.nan], np.inf), ([], [], np.inf)],
)
def test_answers_agree_only_when_there_is_something_to_compare(ours, peer, gap):
    assert difference(measured(ours), measured(peer)) == gap


def test_each_target_can_be_missed():
    row = Row("row", "Work", print, speedup=5, memory_share=0.25, memory_gb=2, seconds=3)
    peer = measured(seconds=10, peak_gb=5)
    assert list(targets(row, measured(), peer).values()) == [True] * 4
    assert list(targets(row, measured(seconds=4, peak_gb=3), peer).values()) == [False] * 4


def test_a_row_that_fails_is_named_and_the_rest_still_run(monkeypatch, capsys, caplog):
    def run_or_fail(row, folder, with_peer):
        if row.name == "first":
            raise RuntimeError("The peer stopped")
        return measured(), measured()

    rows = SimpleNamespace(ROWS=[Row(name, "Work", print) for name in ("first", "second")])
    monkeypatch.setattr(command, "modules_of", lambda _: [rows])
    monkeypatch.setattr(command, "run", run_or_fail)
    monkeypatch.setattr("sys.argv", ["benchmarks"])
    assert command.main() == 1
    first, second = capsys.readouterr().out.split("second: Work")
    assert "FAILED" in first
    assert "The peer stopped" in caplog.text
    assert "answers agree" in second


@pytest.mark.parametrize(("second_answer", "status"), [(0, 0), (1, 1)])
def test_rounds_are_judged_by_their_medians_and_every_answer_counts(monkeypatch, capsys, second_answer, status):
    ours = [measured(seconds=9), measured(second_answer, seconds=1, peak_gb=3), measured(seconds=2)]
    rounds = zip(ours, [measured(seconds=seconds) for seconds in (8, 7, 30)], strict=True)
    rows = SimpleNamespace(ROWS=[Row("row", "Work", print, speedup=4, memory_gb=2, seconds=1.5)])
    monkeypatch.setattr(command, "modules_of", lambda _: [rows])
    monkeypatch.setattr(command, "run", lambda *_, **__: next(rounds))
    monkeypatch.setattr("sys.argv", ["benchmarks", "--rounds", "3"])
    assert command.main() == status
    said = capsys.readouterr().out
    assert "round 3: 2.00 s beside 30.00 s, 15.00 ×" in said
    assert said.endswith("  4× faster: met\n  under 2 GB: MISSED\n  under 1.5 s: MISSED\n")


@pytest.mark.slow
@pytest.mark.parametrize("peer_name", ["cvxpy_auction", "highs_auction", "pypsa_auction"])
def test_each_peer_clears_a_small_auction_to_the_same_value(tmp_path, peer_name):
    from benchmarks import auctions, peers
    from benchmarks.rows.auctions import ROWS

    grid = "ACTIVSg200"
    row = replace(
        ROWS[0],
        prepare=partial(auctions.write_bids, grid, 2500),
        ours=partial(auctions.auction, grid),
        peer=partial(getattr(peers, peer_name), grid),
    )
    assert difference(*run(row, tmp_path)) < row.tolerance
