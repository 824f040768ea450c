"""The bar that is shown while waiting."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec

from kroncast_client._results.resources import Job

_LAYOUT = "{desc} {percentage:3.0f}%|{bar}| {elapsed}{postfix}"


def is_interactive() -> bool:
    """Whether a person would see a bar, rather than a log fill up with it."""
    return _in_notebook() or bool(sys.stderr and sys.stderr.isatty())


@contextmanager
def progress_bar(title: str, *, shown: bool) -> Iterator[Callable[[Job], None]]:
    """Gives a function that shows a job's state."""
    if not shown:
        yield lambda job: None
        return
    # tqdm.auto would warn in every notebook that lacks the widgets.
    widgets = _in_notebook() and find_spec("ipywidgets")
    tqdm = import_module("tqdm.notebook" if widgets else "tqdm").tqdm
    with tqdm(desc=title, total=1.0, bar_format=_LAYOUT, leave=False) as bar:

        def show(job: Job) -> None:
            bar.n = min(job.progress.fraction, 1.0)
            bar.set_postfix_str(job.progress.stage)

        yield show


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")
