"""Which forecasts are quicker on the event loop, and which in one thread at a time."""

import core
from app.forecasts.options import Options

# Within all of these, a forecast and its reply take a few milliseconds at most.
_SMALL_PRODUCTS = 64
_SMALL_VALUES = 10_000
_SMALL_OPERATIONS = 5_000_000
_INTERVAL_COST = 8
_BRIEF_VALUES = 100_000
# The recursion is a loop in Python, so even one cell takes long over many steps.
_BRIEF_HORIZON = 100


def is_small(model: core.Model, options: Options) -> bool:
    if model.screens or options.samples or options.spread_of_sums:
        # Each of these takes ten times as long as reaching a thread, or far more.
        return False
    if model.covariates or model.dated:
        # Covariates are read from the database, and holidays may have to be loaded.
        return False
    (rows, columns), horizon = model.shape, options.horizon
    steps = model.context if options.uncertainty else model.point_context
    products = horizon * (len(model.compact_terms) + len(model.own_lags))
    if options.uncertainty:
        products *= _INTERVAL_COST
    return (
        products <= _SMALL_PRODUCTS
        and max(horizon * options.arrays, steps // 4) * rows * columns <= _SMALL_VALUES
        and products * rows * columns * (rows + columns) <= _SMALL_OPERATIONS
    )


def takes_turns(model: core.Model, options: Options) -> bool:
    """Whether it is hundreds of short NumPy calls. Threads that run such forecasts side by side
    spend more time handing over the interpreter's lock than computing.
    """
    if options.samples or options.spread_of_sums or model.covariates:
        return False
    if options.horizon > _BRIEF_HORIZON:
        return False
    rows, columns = model.shape
    values = max(model.context, options.horizon * options.arrays) * rows * columns
    return model.screens and values <= _BRIEF_VALUES
