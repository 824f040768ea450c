"""The paper's two box plots and its heat maps of the wind coefficients."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from benchmarks.paper import published
from benchmarks.paper.study import Need, Results, Setting
from benchmarks.paper.tables import by_size
from core.estimators.base import Estimator

_COLOURS = {
    "als": "#bbbbbb",
    "banded": "#56b4e9",
    "cv_1se": "#e69f00",
    "cv_min": "#009e73",
    "ksc": "#56b4e9",
}
_DPI = 110


class BoxPlot(NamedTuple):
    """The log error in `B ⊗ A` by method and length, in a panel for each setting."""

    name: str
    panels: Sequence[Setting]
    steps: Sequence[int]
    methods: Sequence[str]

    def needs(self) -> Iterator[Need]:
        for panel in self.panels:
            for steps in self.steps:
                yield from ((panel._replace(steps=steps), method) for method in self.methods)

    def draw(self, results: Results, folder: Path) -> None:
        figure = Figure(figsize=(9, 6.5), layout="constrained")
        grid = figure.subplots(2, 2, sharex=True, sharey=True)
        width, places = 0.8 / len(self.methods), np.arange(len(self.steps))
        for axes, panel in zip(grid.flat, self.panels, strict=True):
            for index, method in enumerate(self.methods):
                axes.boxplot(
                    [results[panel._replace(steps=t), method].log_errors("S") for t in self.steps],
                    positions=places - 0.4 + (index + 0.5) * width,
                    widths=0.8 * width,
                    label=method,
                    manage_ticks=False,
                    patch_artist=True,
                    boxprops={"facecolor": _COLOURS[method]},
                    medianprops={"color": "black"},
                    flierprops={"markersize": 2.5},
                )
            structure = "bandwidths" if panel.kind == "banded" else "densities"
            axes.set_title(f"{by_size(panel.size)}, {structure} {panel.structure}", fontsize=11)
            axes.set_xticks(places, map(str, self.steps))
            axes.grid(axis="y", alpha=0.3)
        handles, labels = grid[0, 0].get_legend_handles_labels()
        figure.legend(handles, labels, loc="outside upper center", ncols=4, frameon=False)
        figure.supxlabel("time steps")
        figure.supylabel("log of the Frobenius error in B ⊗ A")
        figure.savefig(folder / f"paper-{self.name}-errors.png", dpi=_DPI)


BOX_PLOTS = (
    BoxPlot(
        "banded",
        [
            Setting("banded", size, bandwidths, 0.5, 0)
            for size, bandwidths in [
                ((6, 4), (1, 1)),
                ((6, 4), (2, 1)),
                ((9, 6), (2, 1)),
                ((9, 6), (3, 2)),
            ]
        ],
        published.BANDED_STEPS,
        ("als", "banded"),
    ),
    BoxPlot(
        "sparse",
        [Setting("sparse", size, (r, r), 0.9, 0) for size in ((6, 4), (9, 6)) for r in (0.3, 0.4)],
        (100, 200, 400, 800),
        ("als", *published.RECOVERY_RULES),
    ),
)


def heat_maps(fits: dict[str, Estimator], folder: Path) -> None:
    figure = Figure(figsize=(9, 5.6), layout="constrained")
    for name, row in zip("AB", figure.subplots(2, len(fits)), strict=True):
        matrices = [getattr(fit, f"{name}_") for fit in fits.values()]
        limit = np.abs(matrices).max()
        for axes, method, matrix in zip(row, fits, matrices, strict=True):
            axes.set(title=f"{name}, {method}", xticks=[], yticks=[], facecolor="#d0d0d0")
            shown = np.ma.masked_equal(matrix, 0)
            image = axes.imshow(shown, cmap="RdBu_r", vmin=-limit, vmax=limit)
        figure.colorbar(image, ax=row, shrink=0.85)
    figure.savefig(folder / "paper-wind.png", dpi=_DPI)
