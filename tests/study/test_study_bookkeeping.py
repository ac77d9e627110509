import warnings
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.study import models, pooled_models
from benchmarks.study.cells import CELLS, Cell
from benchmarks.study.figures import read_published, select
from benchmarks.study.outcomes import Outcome
from benchmarks.study.report import report
from benchmarks.study.runner import run_cell
from benchmarks.study.summary import summarise
from benchmarks.study.targets import TARGETS


def first_covariate(model, data, rng):
    yield Outcome("pivotal", "0.3", "length95", data.X[0, 0])


def troubled(model, data, rng):
    yield Outcome("pivotal", "0.3", "coverage95", 1.0)
    if data.X[0, 0] < 0.2:
        raise ValueError("too small")
    if data.X[0, 0] > 0.7:
        warnings.warn("too large", RuntimeWarning, stacklevel=1)


CELL = Cell("default", first_covariate, models.PAPER[0], n=5, datasets=120)


def values(records):
    return np.array([record["outcomes"][0][3] for record in records])


def test_a_resumed_run_repeats_only_the_missing_chunk(tmp_path):
    first = run_cell(CELL, 0, tmp_path)
    (tmp_path / CELL.name / "50-100.json").unlink()
    second = run_cell(CELL, 0, tmp_path)
    assert first[:50] + first[100:] == second[:50] + second[100:]  # down to the timings
    assert np.array_equal(values(first), values(second))


def test_a_data_set_depends_on_the_seed_and_its_index_alone(tmp_path):
    full = values(run_cell(CELL, 0, tmp_path / "full"))
    short = values(run_cell(replace(CELL, datasets=60, settings="paper"), 0, tmp_path / "short"))
    other = values(run_cell(CELL, 1, tmp_path / "other"))
    assert np.array_equal(full[:60], short)
    assert len({*full, *other}) == 240


def test_errors_count_as_misses_and_are_shown_with_the_warnings(tmp_path):
    x = values(run_cell(CELL, 0, tmp_path))
    cell = replace(CELL, trial=troubled)
    figures = summarise(cell, run_cell(cell, 0, tmp_path))
    found = {figure.metric: figure.value for figure in figures}
    assert found["coverage95"] == (x >= 0.2).mean() < 1
    assert (found["ValueError"], found["RuntimeWarning"]) == ((x < 0.2).sum(), (x > 0.7).sum())
    text = report([figure._replace(trial="pivotal") for figure in figures])
    assert f"ValueError {(x < 0.2).sum()} (of 120)" in text
    assert f"RuntimeWarning {(x > 0.7).sum()} (of 120)" in text


@pytest.mark.parametrize("metric", ["length95", "smoothed_quantile"])
def test_simulation_errors_match_the_spread_between_runs(metric):
    def run(draws):
        blank = {"warnings": [], "error": None, "seconds": 0}
        records = [{"outcomes": [("any", "", metric, value)], **blank} for value in draws]
        return [(f.value, f.error) for f in select(summarise(CELL, records), study="any")]

    runs = np.array([run(draws) for draws in np.random.default_rng(0).gamma(2, size=(300, 500))])
    assert runs[:, :, 1].mean(axis=0) == pytest.approx(runs[:, :, 0].std(axis=0), rel=0.12)


def test_targets_judge_the_published_figures_as_the_paper_reports_them():
    published = read_published()
    figures = published + [figure._replace(settings="default") for figure in published]
    targets = {target.title: target for target in TARGETS}
    coverage = targets["Coverage on the paper's models, lowest"]
    length = targets["Length over the published"]
    worst = coverage.measure(figures)
    assert (worst.value, worst.where) == (0.902, "lmLognormal, n = 500, at 0.7")
    assert not coverage.is_met(worst)
    halved = published + [f._replace(settings="default", value=f.value / 2) for f in published]
    assert length.measure(halved).value == pytest.approx(0.5)
    assert length.is_met(length.measure(halved))


def test_cells_have_distinct_names_and_enough_simulated_data_sets():
    assert len({cell.name for cell in CELLS}) == len(CELLS)
    for cell in CELLS:
        # A curve's target is on the mean of five points, and the shares of calls that warn of
        # misfit are near 0 or 1, so fewer data sets serve for those.
        by_trial = {"curves": 40, "misfit": 200}
        by_trial |= {"population": 100}  # the target is on the mean of all the populations
        # These two are slow. One gives ratios, to about a tenth, and the other a mean coverage.
        by_trial |= {"pooled_errors": 100, "pooled_resampled": 60}
        # The coefficients of the first two are judged by their mean coverage, and the last gives
        # a power, which needs less precision than a size.
        by_model = {
            pooled_models.WIDE[1].name: 150,
            pooled_models.CLUSTERED.name: 150,
            pooled_models.TURNING.name: 200,
        }
        fewest = by_trial.get(cell.trial.__name__, by_model.get(cell.model.name, 500))
        assert cell.datasets >= fewest or cell.model in models.REAL
