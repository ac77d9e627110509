import re
import runpy
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NUMBER = re.compile(r"-?\d+(?:\.(\d+))?")


@pytest.fixture(autouse=True)
def _sandbox(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def assert_same_output(printed, shown):
    """Equal but for spacing, and for rounding in the last place."""
    assert NUMBER.sub("#", printed).split() == NUMBER.sub("#", shown).split()
    for ours, theirs in zip(NUMBER.finditer(printed), NUMBER.finditer(shown), strict=True):
        slack = 1.5 * 10.0 ** -len(theirs[1]) if theirs[1] else 0
        assert float(ours[0]) == pytest.approx(float(theirs[0]), abs=slack)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
def test_a_page_runs_and_prints_what_it_shows(page, capsys):
    namespace = {"__name__": "__main__"}
    for code, shown in BLOCK.findall(page.read_text("utf-8")):
        exec(compile(code, page.name, "exec"), namespace)
        printed = capsys.readouterr().out
        if shown:
            assert_same_output(printed, shown)


def test_the_demo_prints_a_table_from_each_bootstrap(capsys):
    runpy.run_path(str(ROOT / "examples/demo.py"), run_name="__main__")
    at_forty = re.findall(r"^ *40 +[01] +(\S+) +\S+ +(\S+) +(\S+)$", capsys.readouterr().out, re.M)
    for (estimate, low, high), expected in zip(at_forty, [20.3, 37.6] * 2, strict=True):
        assert float(low) < expected < float(high)
        assert float(estimate) == pytest.approx(expected, rel=0.025)


@pytest.mark.filterwarnings("ignore::qmode.BoundaryWarning")
def test_the_income_analysis_orders_mode_median_and_mean_and_saves_its_figure():
    analysis = runpy.run_path(str(ROOT / "examples/income.py"))
    table = analysis["analyse"](Path("income.png"))
    assert ((table["mode"] < table["median"]) & (table["median"] < table["mean"])).all()
    assert pyplot.imread("income.png").std() > 0


@pytest.mark.filterwarnings("ignore::qmode.QModeWarning")
@pytest.mark.parametrize("name", ["diamonds", "survival"])
def test_a_worked_example_saves_its_figure(name):
    runpy.run_path(str(ROOT / "examples/outcomes.py"))[name](Path("figure.png"))
    assert pyplot.imread("figure.png").std() > 0
