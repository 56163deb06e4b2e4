"""One picture of the results: time beside HiGHS, the gaps, and time beside EMHASS."""

from matplotlib.figure import Figure

from scheduler.gaps import WORST_GAP, gaps_of
from scheduler.tables import gap

BLUE, AMBER, GREY, GRID_LINE = "#3b76b8", "#d98e04", "#8793a1", "#e6eaef"


def draw(sections, path):
    figure = Figure(figsize=(11, 9.5), layout="constrained")
    panels = figure.subplot_mosaic([["speed", "gaps"], ["emhass", "emhass"]], height_ratios=[4, 1])
    speed, emhass = sections["speed"]["rows"], sections["emhass"]["rows"]
    _times(panels["speed"], {row["case"]: (row["ga"], row["exact"]) for row in speed}, "HiGHS")
    _gaps(panels["gaps"], sections["gaps"]["rows"], sections["pymoo"]["rows"])
    pairs = {f"{row['kind']}, {row['steps']} steps": (row["ga"], row["emhass"]) for row in emhass}
    _times(panels["emhass"], pairs, "EMHASS")
    for axes in panels.values():
        axes.invert_yaxis()
        axes.grid(color=GRID_LINE)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0, handletextpad=0)
    figure.savefig(path, dpi=100)


def _times(axes, pairs, rival):
    ours, theirs = ([pair[side]["wall_s"] for pair in pairs.values()] for side in (0, 1))
    axes.hlines(list(pairs), ours, theirs, color=GREY, linewidth=1)
    axes.plot(ours, list(pairs), "o", color=BLUE, label="gridahead")
    axes.plot(theirs, list(pairs), "s", color=AMBER, label=rival)
    axes.set(xscale="log", xlabel="seconds of wall time", ylim=(-0.7, len(pairs) - 0.3))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.tick_params(axis="x", which="minor", labelbottom=False)
    axes.set_title("Time", loc="left", fontweight="bold")


def _gaps(axes, rows, pymoo_rows):
    ours = [(value, row["case"]) for row in rows for value in gaps_of(row)]
    valid = [row for row in pymoo_rows if row["pymoo"]["cost"] is not None]
    axes.plot(*zip(*ours, strict=True), "o", color=BLUE, alpha=0.6, label="gridahead, each seed")
    theirs = [gap(row["pymoo"]["cost"], row["best_cost"]) for row in valid]
    axes.plot(theirs, [row["case"] for row in valid], "^", color=GREY, label="pymoo, same time")
    axes.axvline(WORST_GAP, color=GREY, linestyle="--", linewidth=1)
    axes.set_xscale("symlog", linthresh=0.1)
    every = [*theirs, *(value for value, _ in ours)]
    axes.set_xlim(min(-0.1, 1.5 * min(every)), max(1, 2 * max(every)))
    axes.set(xlabel=f"% above the best known cost (dashed: {WORST_GAP}%)", ylim=(-0.7, len(rows) - 0.3))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.tick_params(labelleft=False)
    axes.set_title("Gap", loc="left", fontweight="bold")
