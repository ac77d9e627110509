"""Run the simulation study, resuming where it stopped, and write its tables.

A full-size run with the default seed updates benchmarks/study/results.csv,
docs/study-tables.md and docs/images/coverage.png. Any other run writes them beside its cache.
"""

import argparse
import re
import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from .cells import CELLS, Cell
from .figures import Figure, read_figures, read_published, write_figures
from .plot import draw
from .report import report
from .runner import run_cell
from .summary import summarise

ROOT = Path(__file__).parents[2]
RESULTS = ROOT / "benchmarks" / "study" / "results.csv"
TABLES = ROOT / "docs" / "study-tables.md"
SEED = 2023


def main(arguments: Sequence[str] | None = None) -> None:
    parser = _parser()
    options = parser.parse_args(arguments)
    cells = [cell for cell in CELLS if re.search(options.only, cell.name)]
    if not cells:
        parser.error(f"no cell matches {options.only!r}; their names are like {CELLS[0].name}")
    if options.quick:
        cells = _smallest_of_each_kind(cells)
    if datasets := options.datasets or (1 if options.quick else None):
        cells = [replace(cell, datasets=datasets) for cell in cells]

    cache = options.cache / f"seed-{options.seed}"
    results, tables = RESULTS, TABLES
    if datasets or options.seed != SEED:
        results, tables = cache / RESULTS.name, cache / TABLES.name
    cache.mkdir(parents=True, exist_ok=True)
    for cell in [] if options.report else cells:
        if options.fresh:
            shutil.rmtree(cache / cell.name, ignore_errors=True)
        records = run_cell(cell, options.seed, cache, options.jobs)
        _replace_figures(results, cell, summarise(cell, records))
        errors = [record["error"] for record in records if record["error"]]
        note = f", {len(errors)} errors, such as {errors[0]}" if errors else ""
        print(f"{cell.name}: {sum(r['seconds'] for r in records):.1f} s{note}", flush=True)

    # The tables come from the rounded file, so that it alone can reproduce them.
    tables.write_text(report(read_published() + read_figures(results)), encoding="utf-8")
    (images := tables.parent / "images").mkdir(exist_ok=True)
    draw(read_figures(results), images / "coverage.png")
    print(f"Wrote {results} and {tables}")


def _replace_figures(results: Path, cell: Cell, figures: list[Figure]) -> None:
    order = {each.name: position for position, each in enumerate(CELLS)}
    others = [f for f in read_figures(results) if f.cell != cell.name and f.cell in order]
    write_figures(sorted(others + figures, key=lambda f: order[f.cell]), results)


def _smallest_of_each_kind(cells: list[Cell]) -> list[Cell]:
    by_size = sorted(cells, key=lambda cell: -cell.n)
    return list({(cell.trial, type(cell.model)): cell for cell in by_size}.values())


def _count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.study", description=__doc__)
    add = parser.add_argument
    add("--only", default="", metavar="PATTERN", help="a regex for settings/trial/model/n")
    add("--fresh", action="store_true", help="discard the selected cells' cached results")
    add("--quick", action="store_true", help="one data set for each kind of cell")
    add("--report", action="store_true", help="run nothing, and rewrite the tables from the CSV")
    add("--datasets", type=_count, help="data sets a cell, in place of each cell's own number")
    add("--jobs", type=int, default=1, help="processes; the results do not depend on it")
    add("--seed", type=int, default=SEED)
    add("--cache", type=Path, default=ROOT / "build" / "study")
    return parser


if __name__ == "__main__":
    main()
