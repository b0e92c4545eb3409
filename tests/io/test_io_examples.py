import pytest

from stochdom.io import examples


@pytest.mark.parametrize(
    ("load", "shape", "gaps"),
    [
        (examples.index_returns, (518, 3), 0),
        (examples.us_daily_prices, (5031, 2), 0),
        (examples.family_incomes, (5638, 2), 0),
        (examples.household_spending, (23972, 3), 1),
        (examples.earnings, (61395, 3), 0),
        (examples.wage_panel, (595, 7), 0),
        (examples.injury_losses, (7150, 2), 0),
        (examples.weighted_incomes, (22272, 3), 0),
    ],
)
def test_each_example_is_whole_and_names_its_source(load, shape, gaps):
    frame = load()
    assert frame.shape == shape
    assert frame.isna().sum().sum() == gaps
    assert "package" in frame.attrs["source"]


def test_the_weeks_are_bennetts():
    weekly = examples.index_returns()
    assert weekly.index[[0, -1]].strftime("%Y-%m-%d").tolist() == ["1996-02-02", "2005-12-30"]
    assert (1 + weekly["SP500"]).prod() == pytest.approx(1248.29 / 621.62, rel=1e-5)
