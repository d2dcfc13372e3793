from pipeline.core.notices import counted


def test_only_one_is_singular():
    assert [counted(count, "limit") for count in (0, 1, 1200)] == ["0 limits", "1 limit", "1,200 limits"]
    assert [counted(count, "bus", "buses") for count in (1, 2)] == ["1 bus", "2 buses"]
