"""Checks inference against simulated truth: `python -m benchmarks.inference`."""

import argparse
from dataclasses import astuple
from functools import partial

import core
from benchmarks import data, units
from benchmarks.inference import coverage, recovery
from benchmarks.inference.coverage import Design
from benchmarks.inference.simulations import ERRORS

_METHODS = ("als", "mle", "banded", "sparse")
_HARDEST = "correlated, t(5)"
_COVERAGE = (0.92, 0.97)
_RECOVERY = 0.9
_ADDED_UNITS = 0.5


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.inference", description=__doc__)
    parser.add_argument("--simulations", type=int, default=100, help="for each line of a table")
    count = parser.parse_args().simulations
    core.warm_up()
    with core.threads(1):
        print(f"{units.hardware()}. {count} simulations a line.")
        units.show("Coverage of 95% intervals, 6 × 4 with 400 steps", _coverage_table(count))
        units.show("Series of pure noise with any mark", _noise_table(count))
        units.show("Orders and ranks", _recovery_table(count))
        if data.absence():
            print(f"\nWind is left out: {data.absence()}.")
        else:
            units.show("Wind", _wind_table())


def _coverage_table(count: int) -> str:
    rows = []
    for method in _METHODS:
        designs = [Design(method, errors) for errors in ERRORS] + [Design(method, _HARDEST, (1, 2))]
        designs += [Design(method, _HARDEST, missing=0.1)] * (method == "als")
        for design in designs:
            found = coverage.measure(design, count)
            setting = design.errors + ", two lags" * (len(design.lags) > 1)
            setting += f", {design.missing:.0%} missing" * bool(design.missing)
            met = _COVERAGE[0] <= found.entries <= _COVERAGE[1]
            shares = [f"{share:.1%}" for share in astuple(found)]
            rows.append([f"`{method}`", setting, shares[0], units.verdict(met), *shares[1:]])
    header = ["method", "errors", "estimated entries", "92–97%", "true entries, around A and B"]
    return units.table([*header, "impulse responses", "false discoveries", "links found"], rows)


def _noise_table(count: int) -> str:
    rows = [
        [f"`{method}`", *(f"{coverage.false_alarms(method, kind, count):.1%}" for kind in ERRORS)]
        for method in _METHODS
    ]
    return units.table(["method", *ERRORS], rows)


def _recovery_table(count: int) -> str:
    shares = {
        f"Both orders, spectral radius {radius}": recovery.orders(radius, count)
        for radius in (0.5, 0.8)
    }
    shares |= {
        f"Ranks {ranks}, {errors} errors": recovery.ranks(ranks, errors, count)
        for errors in ERRORS
        for ranks in ((1, 1), (3, 2))
    }
    rows = [[name, f"{s:.1%}", units.verdict(s >= _RECOVERY)] for name, s in shares.items()]
    return units.table(["truth", "found", f"{_RECOVERY:.0%}"], rows)


def _wind_table() -> str:
    wind, unit, rows = data.load("wind")[:400], units.unit_seconds(), []
    for method in _METHODS:
        specs = (core.FitSpec(method=method, standard_errors=wanted) for wanted in (False, True))
        plain, whole = (units.best_seconds(partial(core.fit, wind, spec)) for spec in specs)
        added = (whole - plain) / unit
        rows.append([f"`{method}`", f"{added:.2f}", units.verdict(added < _ADDED_UNITS)])
    table = units.table(["method", "units that standard errors add", f"{_ADDED_UNITS}"], rows)
    found = sum(recovery.finds_orders(wind, seed) for seed in range(10))
    return f"{table}\n\nLatitudes and longitudes came back from {found} of 10 shuffles."


if __name__ == "__main__":
    main()
