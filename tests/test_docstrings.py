"""Everything public has a numpydoc docstring that agrees with its signature.

Public means the names in a package's `__all__`, their members, and the package's classes that
those return or hold in a field. A class documents its fields or its constructor's parameters; a
constructor that several classes share may document them itself.
"""

import ast
import dataclasses
import inspect
import re
import typing
from functools import cached_property
from importlib import import_module

import pytest
from numpydoc.docscrape import NumpyDocString
from pydantic import BaseModel

PACKAGES = ("core", "kroncast_client")

NO_DEFAULT = inspect.Parameter.empty
PARAMETER_SECTIONS = ("Parameters", "Other Parameters")
# Private members, and those that pydantic and scikit-learn add.
NOT_PUBLIC = re.compile(r"_|model_config|model_post_init|set_\w+_request")


def belongs(thing, package):
    return (getattr(thing, "__module__", None) or "").partition(".")[0] == package


def entries(docstring, sections):
    """The entries of some sections by name. One entry may name several: `rows, columns : list`."""
    parsed = NumpyDocString(inspect.cleandoc(docstring or ""))
    return {
        name.strip().lstrip("\\*"): entry
        for section in sections
        for entry in parsed[section]
        for name in entry.name.split(",")
    }


def parameters(function):
    """Each parameter's default, and each key of `**options: Unpack[SomeTypedDict]`."""
    found = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if name not in ("self", "cls"):
            found[name] = parameter.default
        if typing.get_origin(parameter.annotation) is typing.Unpack:
            found |= fields(typing.get_args(parameter.annotation)[0])
    return found


def fields(kind):
    """Each public field's default, or None if the class is not a record of fields."""
    if typing.is_typeddict(kind):
        # An optional key has a default, though its value is not in the type.
        required = kind.__required_keys__
        found = {name: NO_DEFAULT if name in required else None for name in kind.__annotations__}
    elif issubclass(kind, BaseModel):
        found = {n: NO_DEFAULT if f.is_required() else None for n, f in kind.model_fields.items()}
    elif dataclasses.is_dataclass(kind):
        found = dict.fromkeys((field.name for field in dataclasses.fields(kind)), NO_DEFAULT)
        found |= {n: default for n, default in parameters(kind.__init__).items() if n in found}
    elif hasattr(kind, "_fields"):
        found = parameters(kind)
    else:
        return None
    return {name: default for name, default in found.items() if not name.startswith("_")}


def default_fault(default, type_line):
    if default is NO_DEFAULT:
        return None
    stated = re.search(r"\bdefault[=: ]*(.*)", type_line)
    if not stated:
        return None if default is None and "optional" in type_line else "does not give its default"
    try:
        value = ast.literal_eval(stated[1])
    except (SyntaxError, ValueError):
        return None
    comparable = isinstance(default, int | float | str | tuple)
    return f"has the default {default!r}" if comparable and value != default else None


def entry_faults(expected, documented, exists=lambda name: False):
    for name, default in expected.items():
        if name not in documented or not "".join(documented[name].desc).strip():
            yield f"`{name}` is not documented"
        elif fault := default_fault(default, documented[name].type):
            yield f"`{name}` {fault}"
    for name in documented:
        if name not in expected and not exists(name):
            yield f"`{name}` is documented but does not exist"


def function_faults(function):
    docstring = inspect.getdoc(function)
    if not docstring:
        yield "no docstring"
        return
    yield from entry_faults(parameters(function), entries(docstring, PARAMETER_SECTIONS))
    parsed = NumpyDocString(docstring)
    returns = inspect.signature(function).return_annotation not in (None, type(None), "None")
    if returns and not (parsed["Returns"] or parsed["Yields"]):
        yield "no Returns section"


def has(kind, name, package):
    """Whether a class has the attribute, or sets it in a method, as an estimator's `fit` does."""
    sources = (inspect.getsource(owner) for owner in kind.__mro__ if belongs(owner, package))
    return hasattr(kind, name) or any(re.search(rf"self\.{name}\b", text) for text in sources)


def class_faults(kind, package):
    docstring = vars(kind).get("__doc__")
    # Dataclasses and named tuples make one up from their signature.
    if not docstring or docstring.startswith(f"{kind.__name__}("):
        yield "no docstring"
        return
    if (expected := fields(kind)) is not None:
        documented = entries(docstring, (*PARAMETER_SECTIONS, "Attributes"))
        yield from entry_faults(expected, documented, lambda name: has(kind, name, package))
        return
    expected, documented = {}, entries(docstring, PARAMETER_SECTIONS)
    if belongs(kind.__init__, package):
        expected = parameters(kind.__init__)
        documented = documented or entries(kind.__init__.__doc__, PARAMETER_SECTIONS)
    yield from entry_faults(expected, documented)


def members(kind, package):
    """The public methods and properties that the package gives a class."""
    names = {name for owner in kind.__mro__ if belongs(owner, package) for name in vars(owner)}
    for name in sorted(names - set(fields(kind) or ())):
        member = inspect.getattr_static(kind, name)
        member = getattr(member, "__func__", member)
        is_property = isinstance(member, property | cached_property)
        if not NOT_PUBLIC.match(name) and (is_property or inspect.isfunction(member)):
            yield name, member


def classes_in(annotation):
    if inspect.isclass(annotation):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from classes_in(argument)


def handed_out(thing):
    """The annotations of what a function returns, or of a class's fields."""
    if isinstance(thing, property | cached_property):
        thing = thing.fget if isinstance(thing, property) else thing.func
    if not inspect.isclass(thing):
        return [inspect.signature(thing).return_annotation]
    annotations = {}
    for owner in reversed(thing.__mro__):
        annotations |= inspect.get_annotations(owner)
    return [annotations[name] for name in fields(thing) or ()]


def public_objects(package):
    module = import_module(package)
    exported = {name: getattr(module, name) for name in module.__all__}
    queue = [(name, thing) for name, thing in exported.items() if belongs(thing, package)]
    found = {}
    for name, thing in queue:
        if thing in found:
            continue
        found[thing] = name
        if inspect.isclass(thing):
            queue += [(f"{name}.{key}", member) for key, member in members(thing, package)]
        reached = (kind for annotation in handed_out(thing) for kind in classes_in(annotation))
        queue += [(kind.__name__, kind) for kind in reached if belongs(kind, package)]
    return {name: thing for thing, name in found.items()}


def faults(thing, package):
    if inspect.isclass(thing):
        return list(class_faults(thing, package))
    if isinstance(thing, property | cached_property):
        return [] if thing.__doc__ else ["no docstring"]
    return list(function_faults(thing))


@pytest.mark.parametrize("package", PACKAGES)
def test_everything_public_is_documented(package):
    public = public_objects(package)
    assert public
    found = [f"{name}: {fault}" for name, each in public.items() for fault in faults(each, package)]
    assert not found, "\n".join(found)


FAULTY_PACKAGE = '''
from dataclasses import dataclass
from typing import TypedDict, Unpack

__all__ = ["Estimator", "fit"]

class Options(TypedDict, total=False):
    ridge: float

@dataclass
class Result:
    """Not exported, but returned.

    Attributes
    ----------
    mean : float
        Documented.
    median : float
        Removed.
    """
    mean: float
    variance: float

class Estimator:
    """Has a constructor."""
    def __init__(self, lags): ...
    def predict(self): ...
    @property
    def stable(self): ...

def fit(series, tol=0.1, seed=0, step=1, **options: Unpack[Options]) -> list[Result]:
    """Fits.

    Parameters
    ----------
    tol : float, default=0.5
        The wrong default.
    seed : int
        No default.
    step : int, default=1
        Correct.
    horizon : int
        Removed.
    **options
        Not listed.
    """
'''


def test_each_kind_of_fault_is_found(tmp_path, monkeypatch):
    (tmp_path / "faulty_package.py").write_text(FAULTY_PACKAGE)
    monkeypatch.syspath_prepend(tmp_path)
    public = public_objects("faulty_package")
    assert {name: faults(each, "faulty_package") for name, each in public.items()} == {
        "Estimator": ["`lags` is not documented"],
        "Estimator.predict": ["no docstring"],
        "Estimator.stable": ["no docstring"],
        "fit": [
            "`series` is not documented",
            "`tol` has the default 0.1",
            "`seed` does not give its default",
            "`ridge` is not documented",
            "`horizon` is documented but does not exist",
            "no Returns section",
        ],
        "Result": ["`variance` is not documented", "`median` is documented but does not exist"],
    }
