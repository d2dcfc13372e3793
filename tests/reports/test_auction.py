"""What the auction's page says of companion rights, and of what its model left out."""

import pytest

import pipeline
from tests.homes import MONTH, case
from tests.reports.reading import Page
from tests.stages.release.test_corrective_designs import BIDS, PLAIN, SPLIT

TWO_CIRCUITS = [(1, 2, 0.1, 350), (1, 2, 0.1, 350)]
NOTHING = "is on record as left out"


def auction_page(home):
    home.run()
    return Page(pipeline.report(home.path, MONTH)).follow("Auction")


@pytest.mark.parametrize(
    ("design", "bids", "cleared", "told"),
    [
        ("split_pro_rata", PLAIN, "700.0 MW", "also issued 2 companion rights (crr_kc), of 350.000 MW"),
        ("split_bid", SPLIT, "1,050.0 MW", "awarded 1 companion right (crr_kc), of 350.000 MW"),
    ],
)
def test_companion_rights_count_only_where_they_were_bid_for(home, design, bids, cleared, told):
    """In CAISO's example, 700 MW fit on the two circuits and 350 MW after the loss of one."""
    home.settings(f'[auction]\ncorrective = "{design}"').month(
        network=case({1: 0, 2: 1200}, TWO_CIRCUITS),
        contingencies="contingency,branch,mode\nKC,1-2-2,corrective",
        bids=BIDS + bids,
    )
    page = auction_page(home)
    assert page.figures["Cleared"] == cleared
    assert told in page.text


def test_it_says_that_nothing_was_left_out_only_when_that_is_so(home):
    home.settings('[model]\ncontingencies = "all_branches"')
    home.month(network=case({1: 0, 2: 100}, TWO_CIRCUITS), bids=BIDS + PLAIN)
    assert NOTHING in auction_page(home).text

    home.month(network=case({1: 0, 2: 100, 3: 10}, [*TWO_CIRCUITS, (2, 3, 0.1, 50)]))
    page = auction_page(home)
    assert NOTHING not in page.text
    assert "2-3-1" in page.text.partition("Left out of")[2]
