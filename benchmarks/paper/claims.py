"""What the simulations are expected to show, each with the worst figure that bears on it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from benchmarks import units
from benchmarks.paper import published, tables
from benchmarks.paper.study import Results


class Claim(NamedTuple):
    text: str
    found: str
    met: bool


def claims(results: Results) -> Iterator[Claim]:
    for text, lengths, least in (("at T = 100", {100}, 93), ("from T = 400", {400, 800}, 98)):
        needs = [need for need in tables.bandwidth_needs() if need[0].steps in lengths]
        worst = min(min(results[need].right_bandwidths()) for need in needs)
        text = f"Each bandwidth is right at least {least}% of the time {text}"
        yield Claim(text, f"{worst:.0f}% at worst", worst >= least)

    gain = min(
        results[setting, "als"].log_errors("S").mean() - estimates.log_errors("S").mean()
        for (setting, method), estimates in results.items()
        if method == "banded" and (setting, "als") in results
    )
    text = "`banded` has a smaller error in `B ⊗ A` than `als` in every setting"
    yield Claim(text, f"log error smaller by {gain:.2f} at worst", gain > 0)

    found = [results[tables.sparse(size, steps), "ksc"] for size, steps in published.RECOVERY]
    worst = min(min(estimates.recovery()) for estimates in found)
    yield Claim("KSC recovers at least 0.90 of the support", f"{worst:.3f} at worst", worst >= 0.9)

    for errors in (tables.BANDED_ERRORS, tables.SPARSE_ERRORS):
        count = len(errors.steps)
        slopes = [
            np.polyfit(np.log(errors.steps), errors.means(results, *row)[:count], 1)[0]
            for row in errors.figures
        ]
        text = f"`{errors.method}` errors fall as 1/√T: a slope on log T from −0.6 to −0.4"
        low, high = min(slopes), max(slopes)
        yield Claim(text, f"{low:.2f} to {high:.2f}", low >= -0.6 and high <= -0.4)


def table(results: Results) -> str:
    rows = [[text, found, units.verdict(met)] for text, found, met in claims(results)]
    converged = np.concatenate([estimates.converged for estimates in results.values()])
    note = f"{np.count_nonzero(converged):,} of the {len(converged):,} fits converged."
    return f"{units.table(['expected', 'found', ''], rows)}\n\n{note}"
