"""The model beside the baselines, out of sample."""

from dataclasses import dataclass
from typing import Literal

from app.reports.drawing.numbers import number, percent
from core.schemas.results import Holdout, HoldoutScore

Verdict = Literal["ahead", "level", "behind"]

_NAMES = {
    "model": "this model",
    "ar": "an autoregression for each cell",
    "naive": "the last value",
    "seasonal_naive": "the value a season earlier",
    "mean": "each cell’s average",
}
_ERRORS = "Out of sample, its errors were"
_TIE = 0.01
_FEW_STEPS = 10
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Entry:
    name: str
    is_model: bool
    figures: list[str]
    """RMSSE, RMSE and MAE."""
    bar: float
    """As a share of the longest."""
    truncated: bool
    """Whether the error is too large for the bar to be drawn to scale."""


@dataclass(frozen=True)
class Accuracy:
    verdict: Verdict
    finding: str
    measure: Literal["rmsse", "rmse"]
    entries: list[Entry]
    """Best first."""
    few_steps: bool


def compare(holdout: Holdout | None, magnitude: float = 0.0) -> Accuracy | None:
    """None if nothing could be scored. `magnitude` is the size of the series' values."""
    scores = (
        {score["name"]: _without_rounding_error(score, magnitude) for score in holdout["scores"]}
        if holdout
        else {}
    )
    if not holdout or scores["naive"]["rmse"] is None:
        return None
    # Without a season the two are one and the same.
    if scores["seasonal_naive"]["rmse"] == scores["naive"]["rmse"]:
        del scores["seasonal_naive"]
    # No cell that varies, no RMSSE.
    measure: Literal["rmsse", "rmse"] = "rmse" if scores["naive"]["rmsse"] is None else "rmsse"
    errors = {n: float("inf") if (e := s[measure]) is None else e for n, s in scores.items()}
    ranked = sorted(errors, key=errors.__getitem__)
    # One hopeless forecast must not flatten the bars of the others.
    longest = min(errors[ranked[-1]], 4 * errors[ranked[1]] or errors[ranked[-1]]) or 1
    entries = [
        Entry(
            _NAMES[n],
            n == "model",
            _figures(scores[n], scores[ranked[0]]),
            min(1, errors[n] / longest),
            errors[n] > longest,
        )
        for n in ranked
    ]
    baseline = next(name for name in ranked if name != "model")
    verdict, finding = _judge(errors, baseline)
    return Accuracy(verdict, finding, measure, entries, holdout["steps"] < _FEW_STEPS)


def _without_rounding_error(score: HoldoutScore, magnitude: float) -> HoldoutScore:
    """Rounding error alone must not lose a model the comparison."""
    if score["rmse"] is None or score["rmse"] > _ROUNDING * magnitude:
        return score
    return HoldoutScore(name=score["name"], rmse=0, mae=0, rmsse=score["rmsse"] and 0)


def _figures(score: HoldoutScore, best: HoldoutScore) -> list[str]:
    """To the decimals of the best score, unless of another order altogether."""
    pairs = [(score[measure], best[measure] or 0) for measure in ("rmsse", "rmse", "mae")]
    return [number(own, least / 300 if own and own < 100 * least else 0) for own, least in pairs]


def _judge(errors: dict[str, float], baseline: str) -> tuple[Verdict, str]:
    own, best, naive = errors["model"], errors[baseline], errors["naive"]
    against = f"those of the best simple forecast, {_NAMES[baseline]}"
    if own > best * (1 + _TIE):
        ratio = own / best if best else float("inf")
        if ratio >= 1000:
            return "behind", f"{_ERRORS} far larger than {against}."
        size = f"{percent(ratio - 1)} larger than" if ratio < 2 else f"{number(ratio, 0.1)} times"
        return "behind", f"{_ERRORS} {size} {against}."
    if own >= best * (1 - _TIE):
        verdict: Verdict = "level"
        finding = f"{_ERRORS} within 1% of {against}"
    else:
        verdict, finding = "ahead", f"{_ERRORS} {percent(1 - own / best)} below {against}"
    if baseline != "naive" and own < naive * (1 - _TIE):
        finding += f", and {percent(1 - own / naive)} below those of repeating the last value"
    return verdict, f"{finding}."
