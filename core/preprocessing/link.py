"""The scale on which each cell's changes are of a steady size: log, logit or plain."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.common import Array, Mask, cells

# A few negative values, such as refunds, do not rule the log out for their cell.
_MOST_NEGATIVE = 0.01
_MOSTLY_SIGNED = 0.3
_ENOUGH_VALUES = 12
# With zeros, the offset is this many times their share of the mean positive value.
_ZERO_OFFSET = 4.0
_LEAST_OFFSET = 0.1
_ADDITIVE_MARGIN = 0.05
_ORDINARY_SHARE = 0.85
_CEILING_MARGIN = 0.002
_LARGEST_LOG = 300.0


@dataclass(frozen=True, eq=False)
class Link:
    """`log(y + offset)` for the cells whose `offset` (p1, p2) is not NaN; the others stay plain.

    Where `y + offset` is not positive, `floor` stands in for it. With a `ceiling`, the log is
    a logit: `log(ceiling − y)` is subtracted.
    """

    offset: Array
    floor: Array
    ceiling: float | None = None

    @classmethod
    def plain(cls, shape: tuple[int, ...]) -> "Link":
        return cls(np.full(shape, np.nan), np.ones(shape))

    @classmethod
    def learn(
        cls,
        values: Array,
        lower: float | None = None,
        upper: float | None = None,
        *,
        screened: bool = False,
    ) -> "Link":
        """From training `values` (T, p1, p2) and the bounds that the user gave.

        Unless they have been `screened`, their largest changes may be faults and count for less.
        """
        base = lower or 0.0
        above = values - base if base else values
        count = np.maximum((~np.isnan(above)).sum(axis=0), 1)
        pad = zero_offsets(above)
        smallest = np.min(above, axis=0, where=above > 0, initial=np.inf)
        floor = np.where(pad > 0, pad / 2, smallest / 4)
        signed = (above < 0).sum(axis=0) > _MOST_NEGATIVE * count
        # Among cells that are often negative, a few positive values are chance.
        if lower is None and signed.mean() >= _MOSTLY_SIGNED:
            signed |= count < _ENOUGH_VALUES
        ceiling = None
        if upper is not None and upper > base:
            ceiling = upper + _CEILING_MARGIN * (upper - base)
        link = cls(np.where(signed, np.nan, pad - base), floor, ceiling)
        if ceiling is not None:
            return link
        # A Laplace likelihood of the changes, on either scale, shows which cells are additive.
        logs = link.forward(values)
        on_logs, plain = (_typical_change(each, screened) for each in (logs, values))
        middle = np.exp(np.where(signed, 0.0, cells.mean(logs)))
        additive = on_logs * middle > (1 + _ADDITIVE_MARGIN) * plain
        if screened:
            # Smoothing the logs of a cell that is mostly zero would put its mean too low.
            additive |= 2 * (above == 0).sum(axis=0) > count
        elif (old := (count >= _ENOUGH_VALUES) & ~signed).any():
            # A few values that may hold faults show nothing, so such a cell is like most others.
            additive = np.where(count >= _ENOUGH_VALUES, additive, additive[old].mean() > 0.5)
        return replace(link, offset=np.where(additive, np.nan, link.offset))

    @cached_property
    def logged(self) -> Mask:
        return ~np.isnan(self.offset)

    def forward(self, values: Array) -> Array:
        if not self.logged.any():
            return values
        shifted = values + self.offset
        np.copyto(shifted, self.floor, where=shifted <= 0)
        if self.ceiling is not None:
            margin = _CEILING_MARGIN / 2 * (self.ceiling + self.offset)
            shifted /= np.maximum(self.ceiling - values, margin)
        linked = np.log(shifted, out=shifted)
        return linked if self.logged.all() else np.where(self.logged, linked, values)

    def inverse(self, linked: Array) -> Array:
        if not self.logged.any():
            return linked
        shifted = np.exp(np.minimum(linked, _LARGEST_LOG))
        if self.ceiling is not None:
            shifted *= (self.ceiling + self.offset) / (1 + shifted)
        return np.where(self.logged, shifted - self.offset, linked)

    def slope(self, values: Array) -> Array:
        """What a change of 1 on this scale is in the data's units, at `values`."""
        slope = np.maximum(values + self.offset, self.floor / 4)
        if self.ceiling is not None:
            room = (self.ceiling - values) / (self.ceiling + self.offset)
            slope *= np.maximum(room, _CEILING_MARGIN)
        return np.where(self.logged, slope, 1.0)

    def mean_shift(self, variance: Array) -> Array:
        """What to add on this scale, where errors have `variance`, for the inverse to be a mean.

        Only cells with zeros get it: their logs forecast far too low. Elsewhere the gap is slight,
        and the correction overshoots, because it takes moves of the level for noise.
        """
        return np.minimum(variance, 1.0) / 2 * ((self.offset > 0) & (self.ceiling is None))

    def units(self, changes: Array) -> Array:
        """Divisors (p1, p2) that make cells comparable, from their `changes` on this scale.

        Logs are comparable as they are; a plain cell is brought to the size of the typical log.
        """
        size = cells.mean(np.abs(changes))
        logs = size[self.logged & (size > 0)]
        plain = size / (np.median(logs) if len(logs) else 1.0)
        return np.where(self.logged | (size == 0), 1.0, plain)

    def of_cells(self, flat: np.typing.NDArray[np.intp]) -> "Link":
        """The link of the cells at these flat positions, for arrays whose last axis is theirs."""
        return Link(self.offset.ravel()[flat], self.floor.ravel()[flat], self.ceiling)


def zero_offsets(values: Array) -> Array:
    """What to add to each cell before its log: 0 if it is always positive.

    The commoner zeros are, the larger it is, so that the log is more like a square root.
    """
    count, positive = np.maximum((~np.isnan(values)).sum(axis=0), 1), values > 0
    positives = positive.sum(axis=0)
    size = np.where(positives, np.sum(values, axis=0, where=positive), 1) / positives.clip(min=1)
    share = np.clip(_ZERO_OFFSET * (1 - positives / count), _LEAST_OFFSET, 1)
    return np.where(positives < count, share * size, 0.0)


def _typical_change(series: Array, screened: bool) -> Array:
    sizes = np.abs(np.diff(series, axis=0))
    if len(sizes) and not screened:
        sizes = np.minimum(sizes, cells.quantile(sizes, _ORDINARY_SHARE))
    return cells.mean(sizes)
