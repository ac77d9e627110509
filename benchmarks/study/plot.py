"""The one figure of the study: the default's coverage, by law."""

from pathlib import Path

from matplotlib.figure import Figure as Canvas

from .figures import Figure, select


def draw(figures: list[Figure], path: Path) -> None:
    shown = select(figures, settings="default", study="pivotal", metric="coverage95")
    names = list(dict.fromkeys(figure.model for figure in shown))
    canvas = Canvas(figsize=(7.5, 1.2 + 0.19 * len(names)), layout="constrained")
    ax = canvas.subplots()
    ax.axvline(95, color="0.45", linewidth=0.8)
    for label, marker, least, most in (
        ("n up to 500", "o", 0, 500),
        ("up to 2,000", "s", 501, 2000),
        ("larger", "^", 2001, 10**9),
    ):
        these = [figure for figure in shown if least <= figure.n <= most]
        places = [100 * f.value for f in these], [names.index(f.model) for f in these]
        ax.scatter(*places, s=14, marker=marker, alpha=0.7, linewidths=0, label=label)
    ax.set_yticks(range(len(names)), names, fontsize="small")
    ax.set(xlabel="Coverage of the default 95% interval (%)", ylim=(len(names), -1))
    ax.grid(axis="y", color="0.93")
    ax.set_axisbelow(True)
    ax.legend(loc="upper left")
    canvas.savefig(path, dpi=100)
