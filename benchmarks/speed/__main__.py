"""Time qmode beside its peers, and write the tables and the plot of the docs."""

import argparse
import os
import shutil
import sys
import warnings
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

_ROOT = Path(__file__).parents[2]
_PACKAGES = ("numpy", "pyfixest", "pyqreg2", "statsmodels")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a few small cases, timed once")
    parser.add_argument("--output", type=Path, help="docs by default, or build/speed if quick")
    options = parser.parse_args()
    folder = options.output or _ROOT / ("build/speed" if options.quick else "docs")
    if shutil.which("Rscript") is None:
        sys.exit("The benchmark needs R and its quantreg. `make bench` installs them.")

    # BLAS reads these when it is loaded, so the imports must wait. R inherits them.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
    import qmode

    from . import machine, measure, plot, r_peer, tables

    warnings.simplefilter("ignore", qmode.QModeWarning)  # tied data are heaped on purpose
    with closing(r_peer.Quantreg()) as quantreg:
        versions = [f"{name} {version(name)}" for name in _PACKAGES]
        setting = ", ".join([machine.describe(), *versions, f"quantreg {quantreg.version()}"])
        results = measure.measure(quantreg, quick=options.quick)
    text = tables.render(results, setting)
    (folder / "images").mkdir(parents=True, exist_ok=True)
    (folder / "speed-tables.md").write_text(text)
    plot.draw(results.scaling, folder / "images" / "speed.png")
    print(text)


if __name__ == "__main__":
    main()
