"""Reruns every table of the paper's section 4: `python -m benchmarks.paper`."""

import argparse
import os
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

from benchmarks import data, units
from benchmarks.paper import claims, pictures, real, study, tables
from core.estimators import warm_up


def sections(replications: int, processes: int, folder: Path | None) -> Iterator[tuple[str, str]]:
    """The title and the text of each part of the report; pictures go to `folder`, if given."""
    needs = chain(tables.needs(), *(plot.needs() for plot in pictures.BOX_PLOTS))
    results = study.run(needs, replications, processes)
    yield "Expectations", claims.table(results)
    yield "Either side first", tables.start_order(results)
    yield "Finding the bandwidths", tables.bandwidths(results)
    yield "Banded errors", tables.BANDED_ERRORS.table(results)
    yield "Support recovery", tables.recovery(results)
    yield "Sparse errors", tables.SPARSE_ERRORS.table(results)
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
        for plot in pictures.BOX_PLOTS:
            plot.draw(results, folder)
    if data.absence():
        yield "Real series", f"Left out: {data.absence()}."
        return
    wind = data.load("wind")
    fits = real.wind_fits(wind)
    if folder:
        pictures.heat_maps(fits, folder)
    yield "Wind", real.wind_table(wind, fits)
    yield "Economic indicators", real.oecd_table(data.load("oecd"))


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument("--replications", type=int, default=100, help="default: 100")
    parser.add_argument("--processes", type=int, default=os.cpu_count(), help="default: all cores")
    parser.add_argument("--pictures", type=Path, metavar="FOLDER", help="where to draw the figures")
    options = parser.parse_args(arguments)
    if min(options.replications, options.processes) < 1:
        parser.error("--replications and --processes must be at least 1")

    warm_up()
    print(f"{units.hardware()}. {options.replications} replications; the paper's in brackets.")
    for title, text in sections(options.replications, options.processes, options.pictures):
        print(f"\n## {title}\n\n{text}")


if __name__ == "__main__":
    main()
