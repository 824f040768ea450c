"""Fills the template."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from app.reports.subject import Subject

_TEMPLATES = Environment(
    loader=PackageLoader("app.reports"), autoescape=True, undefined=StrictUndefined
)
HEADERS = {"Content-Security-Policy": "default-src 'none'"}


def render(subject: Subject) -> str:
    return _TEMPLATES.get_template("page.html").render(vars(subject))
