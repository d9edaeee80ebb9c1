import numpy as np
import openpyxl
import pytest

from tests.workbook.inspection import TEMPLATE, assert_sound, chart_series, chart_title, charts, values, written
from twosup_xl.workbook.experiments import write_experiments


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return written(tmp_path_factory.mktemp("experiments") / "paper.xlsx", write_experiments)


@pytest.fixture(scope="module")
def figures(path):
    """By figure and series, y by x."""
    return {
        int(chart_title(chart)[7]): {
            name: dict(zip((round(float(value), 6) for value in x), y, strict=True))
            for name, (x, y) in chart_series(chart).items()
        }
        for chart in charts(path)
    }


def test_it_is_sound_and_holds_no_formula(path):
    assert_sound(path)
    assert {cell.data_type for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row} == {"n", "s"}


def test_every_series_that_the_paper_describes_is_drawn(figures):
    spreads = ["cv = 0.25", "cv = 1", "cv = 2"]
    assert {number: list(series) for number, series in figures.items()} == {
        2: ["Target", "Simulated"],
        3: ["Calculated", "Simulated"],
        4: ["r = 0.04", "r = 0.2", "r = 0.4", "Q = 0", "Best"],
        5: ["K1 = 200, K2 = 100", "K1 = 0, K2 = 0", "K1 = 100, K2 = 200", "K1 = 0, K2 = 100"],
        6: [*spreads, "Q = 0", "Best"],
        7: spreads,
    }


def test_the_simulation_bears_out_the_calculation(figures):
    achieved = figures[2]["Simulated"]
    assert len(achieved) == 12
    assert list(achieved.values()) == pytest.approx(list(achieved), abs=0.005)
    assert figures[3]["Simulated"] == pytest.approx(figures[3]["Calculated"], rel=0.01)


def test_figure_5_shows_what_the_paper_says_of_it(figures):
    shares = figures[5]
    assert shares["K1 = 200, K2 = 100"][99] == 0
    assert shares["K1 = 0, K2 = 0"][99.9] < 0.8 < shares["K1 = 0, K2 = 0"][96]
    assert shares["K1 = 0, K2 = 100"][103] == pytest.approx(0.870, abs=0.005)


def test_printed_optima_stand_beside_ours(path, figures):
    rows = np.array([row[:8] for row in values(path)["Table 1"].values if row[0] in (0.25, 1, 2)])
    assert rows[:, 1].tolist() == [0.980, 0.845, 0.655]
    assert rows[:, 2] == pytest.approx(rows[:, 1], abs=0.005)
    # From an independent exact solver.
    assert rows[:, 7] == pytest.approx([523.248, 534.643, 556.259], abs=0.01)
    assert [shares[98] for shares in figures[7].values()] == pytest.approx(rows[:, 2])


def test_the_template_draws_the_same_figures(path):
    live = {chart_title(chart): chart_series(chart) for chart in charts(TEMPLATE)}
    for chart in charts(path):
        for name, (_, y) in chart_series(chart).items():
            assert live[chart_title(chart)][name][1] == pytest.approx(y, rel=1e-3)
