"""What `help()` shows of a client's method.

Each operation has one docstring, for both clients, and editors read it from the source. At run
time it gains what many operations share: each keyword option's entry, and the common errors.
"""

import inspect
import re
from collections.abc import Callable
from functools import update_wrapper
from typing import Any, get_args

from kroncast_client._options import (
    Layout,
    Method,
    ModelOptions,
    ReadAndModelOptions,
    ReadOptions,
)

_DOCUMENTED_IN: dict[Any, tuple[Any, ...]] = {
    Layout: (Layout,),
    ReadOptions: (ReadOptions,),
    ModelOptions: (ModelOptions,),
    ReadAndModelOptions: (ReadOptions, ModelOptions),
}
_COMMON_ERRORS = """
AuthenticationError
    If the API key is missing or wrong.
TransportError, ServerError
    If the service cannot be reached or fails, after any retries."""


def document(method: Callable[..., Any], flow: Callable[..., Any]) -> None:
    """Gives a client's method the name, signature and docstring of the flow that it runs."""
    update_wrapper(method, flow, assigned=("__name__", "__qualname__"))
    signature = inspect.signature(flow)
    _session, *parameters = signature.parameters.values()
    self = inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY)
    vars(method)["__signature__"] = signature.replace(
        parameters=[self, *map(_readable, parameters)],
        return_annotation=get_args(signature.return_annotation)[-1],
    )
    # There are no docstrings under `python -OO`.
    if text := inspect.getdoc(flow):
        if parameters and parameters[-1].kind is inspect.Parameter.VAR_KEYWORD:
            entries = _option_entries(get_args(parameters[-1].annotation)[0])
            text = _extend(text, "Parameters", f"\n\nOther Parameters\n----------------{entries}")
        method.__doc__ = _extend(text, "Raises", _COMMON_ERRORS)


def _readable(parameter: inspect.Parameter) -> inspect.Parameter:
    """Drops the annotations that hold NumPy's `ArrayLike`, which prints as many lines."""
    is_array_like = parameter.name in ("data", "history")
    return parameter.replace(annotation=parameter.empty) if is_array_like else parameter


def _option_entries(options: Any) -> str:
    docstrings = (inspect.cleandoc(each.__doc__) for each in _DOCUMENTED_IN[options])
    entries = "".join(text.partition("Attributes\n----------")[2] for text in docstrings)
    if options is ReadAndModelOptions:
        entries = re.sub(r"\n(horizon :|covariates : sequence).*(\n .*)*", "", entries)
    methods = ", ".join(f'"{name}"' for name in get_args(Method))
    return entries.replace("\nmethod : str", f"\nmethod : {{{methods}}}")


def _extend(docstring: str, section: str, addition: str) -> str:
    """Adds text at the end of a numpydoc section, if the docstring has that section."""
    whole_section = rf"(?ms)^{section}\n-+\n.*?(?=\n\n|\Z)"
    return re.sub(whole_section, lambda found: found[0] + addition, docstring)
