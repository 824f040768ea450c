"""Puts the sections together, under a policy that lets the page load and run nothing."""

import base64
import hashlib
from importlib.metadata import version
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined

from app.reports import wording
from app.reports.drawing.axes import extent
from app.reports.drawing.labels import shorten
from app.reports.drawing.numbers import number, percent
from app.reports.sections import (
    accuracy,
    checks,
    choices,
    coefficients,
    effects,
    forecast,
    links,
    screening,
    summary,
    totals,
    watching,
)
from app.reports.subject import ANOMALY_LEVEL, Subject
from app.series.errors import count
from core.estimators.registry import METHODS

_STYLE = (files("app.reports") / "templates/style.css").read_text(encoding="utf-8")
_STYLE_HASH = base64.b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()
# The page repeats the policy, so that it also holds for a saved copy.
_POLICY = (
    f"default-src 'none'; img-src data:; style-src 'sha256-{_STYLE_HASH}'; "
    "base-uri 'none'; form-action 'none'"
)
HEADERS = {
    "Content-Security-Policy": f"{_POLICY}; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
}

_TEMPLATES = Environment(
    loader=PackageLoader("app.reports"),
    autoescape=True,
    auto_reload=False,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters.update(number=number, percent=percent, counted=count)
_TEMPLATES.globals.update(
    style=_STYLE,
    method_titles={"auto": "Chosen automatically"} | {m.name: m.title for m in METHODS.values()},
    anomaly_level=ANOMALY_LEVEL,
    policy=_POLICY,
    version=version("kroncast"),
    shorten=shorten,
    wording=wording,
    checks=checks,
    choices=choices,
    summary=summary,
)


def render(subject: Subject) -> str:
    # The earliest of these steps: an explosive series dwarfs its own past.
    magnitude = extent(abs(subject.recent.values[:1]))[1]
    outlook, combination = forecast.make_outlook(subject), subject.diagnostics.get("combination")
    findings = screening.all_findings(subject, () if isinstance(outlook, str) else outlook.warnings)
    return _TEMPLATES.get_template("page.html").render(
        vars(subject),
        subject=subject,
        accuracy=accuracy.compare(subject.diagnostics["holdout"], magnitude),
        watching=watching.since_training(subject),
        outlook=outlook,
        totals=totals.show(subject, outlook),
        screening=screening.show(subject, findings),
        members=combination["members"] if combination else [],
        effects=effects.show(subject),
        coefficients=coefficients.show(subject),
        links=links.show(subject),
    )
