"""Runs the parts that are named on the command line, or else all of them."""

import sys

from benchmarks import data, units
from benchmarks.accuracy import alarms, cost, leaderboards, one_step, panels, troubles

PARTS = {
    part.__name__.rpartition(".")[2]: part
    for part in (panels, leaderboards, one_step, troubles, alarms, cost)
}


def main(names: list[str]) -> None:
    if unknown := [name for name in names if name not in PARTS]:
        raise SystemExit(f"There is no part {unknown[0]}; choose among {', '.join(PARTS)}.")
    if absence := data.absence():
        raise SystemExit(f"Skipped: {absence}.")
    print(f"{units.hardware()}.")
    for name in names or PARTS:
        print(f"\n{PARTS[name].report()}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
