import pytest

from benchmarks.study.__main__ import RESULTS, SEED, TABLES, main
from benchmarks.study.cells import CELLS
from benchmarks.study.figures import read_figures, read_published, select
from benchmarks.study.report import report


@pytest.fixture(scope="module")
def quick(tmp_path_factory):
    cache = tmp_path_factory.mktemp("study")
    main(["--quick", "--cache", str(cache)])
    return read_figures(cache / f"seed-{SEED}" / RESULTS.name)


def test_quick_run_does_every_trial_without_an_error(quick):
    assert select(quick, study="error") == []
    assert {(f.settings, f.trial) for f in quick} == {(c.settings, c.trial.__name__) for c in CELLS}


def test_every_published_kind_of_figure_is_reproduced(quick):
    reproduced = {(f.study, f.metric) for f in select(quick, settings="paper")}
    assert {(f.study, f.metric) for f in read_published()} <= reproduced


def test_a_run_keeps_other_cells_and_fresh_discards_the_cache(tmp_path):
    def run(cell, *options):
        main(["--only", cell, "--datasets", "1", "--cache", str(tmp_path), *options])
        return read_figures(tmp_path / f"seed-{SEED}" / RESULTS.name)

    first, second = "default/pivotal/beta/200", "default/pivotal/gamma/200"
    run(f"{first}$")
    assert {figure.cell for figure in run(f"{second}$")} == {first, second}
    chunk = tmp_path / f"seed-{SEED}" / first / "0-1.json"
    chunk.write_text('[{"outcomes": [], "warnings": [], "error": "Stale: x", "seconds": 0}]')
    assert select(run(f"{first}$"), metric="Stale")
    assert not select(run(f"{first}$", "--fresh"), metric="Stale")


def test_a_pattern_that_matches_nothing_is_refused(capsys):
    with pytest.raises(SystemExit):
        main(["--only", "nothing"])
    assert "no cell matches 'nothing'" in capsys.readouterr().err


def test_committed_tables_show_the_committed_results():
    assert TABLES.read_text(encoding="utf-8") == report(read_published() + read_figures(RESULTS))


def test_a_worker_process_makes_the_comparisons_that_only_some_models_get(tmp_path):
    """It holds a copy of the model, which does not equal the original."""
    cell = "survey_pivotal/30-strata-of-2-independent"
    main(["--only", cell, "--datasets", "1", "--jobs", "2", "--cache", str(tmp_path)])
    assert select(read_figures(tmp_path / f"seed-{SEED}" / RESULTS.name), study="plain_modes")
