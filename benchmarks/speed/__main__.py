"""Times fits against their targets and baselines: `python -m benchmarks.speed`."""

import argparse

from benchmarks import data, units
from benchmarks.speed import cases, growth, whole
from core.common.parallel import threads
from core.estimators import warm_up


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument(
        "--quick", action="store_true", help="only the tables of fits, and over HTTP"
    )
    quick = parser.parse_args().quick

    warm_up()
    with threads(1):
        unit = units.unit_seconds()
        print(f"{units.hardware()}. One unit is {unit:.3f} s.", flush=True)
        if data.absence():
            print(f"\nWind is left out: {data.absence()}.")
        timings = [cases.measure(case) for case in cases.available()]
        units.show("Estimators on one thread", cases.targets_table(timings, unit))
        units.show("All of `core.fit` on one thread", whole.fit_table(timings, unit))
        units.show("Over HTTP", whole.round_trip_table([each.case for each in timings], unit))
        if quick:
            return
        units.show("Baselines on one thread", cases.baselines_table(timings, unit))
        units.show("Ten times the time steps", growth.length_table())
    units.show("Two threads against one", growth.threads_table())
    units.show("Large fits on two threads", growth.memory_table())


if __name__ == "__main__":
    main()
