"""Boxes of pixels."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Box:
    """A box of pixels, in the coordinates of the whole image. `high` is just past its last pixel."""

    low: tuple[int, ...]
    high: tuple[int, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(high - low for low, high in zip(self.low, self.high, strict=True))

    def within(self, outer: "Box") -> tuple[slice, ...]:
        """The slices that cut this box from an array that covers `outer`."""
        return tuple(slice(a - o, b - o) for a, b, o in zip(self.low, self.high, outer.low, strict=True))
