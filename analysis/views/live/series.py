"""A growing record in bounded memory."""

from collections.abc import Iterable

import numpy as np

from radtherm.analysis.arrays import Floats, floats

# A bucket's columns: its count and sums, then its lowest and its highest point.
_COUNT, _SUM_X, _SUM_Y, _LOW_X, _LOW_Y, _HIGH_X, _HIGH_Y = range(7)


class Series:
    """Every point up to `capacity`; beyond it, neighbours share a bucket.

    Whenever the buckets run out they are merged in pairs, so a point costs the same on average
    however many came before it. Points that are not finite are passed over.
    """

    def __init__(self, capacity: int = 1024) -> None:
        self._capacity, self._stride = capacity, 1
        self._buckets: list[list[float]] = []

    def __len__(self) -> int:
        return len(self._buckets)

    def add(self, x: float, y: float) -> None:
        if x - x or y - y:  # NaN, and so true, unless both are finite
            return
        buckets, point = self._buckets, [1, x, y, x, y, x, y]
        if buckets and buckets[-1][_COUNT] < self._stride:
            _merge(buckets[-1], point)
            return
        if len(buckets) >= self._capacity:
            for first, second in zip(buckets[::2], buckets[1::2], strict=False):
                _merge(first, second)
            del buckets[1::2]
            self._stride *= 2
        buckets.append(point)

    def extend(self, xs: Iterable[float], ys: Iterable[float]) -> None:
        for x, y in zip(xs, ys, strict=True):
            self.add(float(x), float(y))

    def means(self) -> tuple[Floats, Floats]:
        """For fitting."""
        table = self._table()
        return table[:, _SUM_X] / table[:, _COUNT], table[:, _SUM_Y] / table[:, _COUNT]

    def extremes(self) -> tuple[Floats, Floats]:
        """For drawing: true readings, among them every spike."""
        pairs = self._table()[:, _LOW_X:].reshape(-1, 2, 2)
        if self._stride == 1:
            return pairs[:, 0, 0], pairs[:, 0, 1]
        backwards = pairs[:, 0, 0] > pairs[:, 1, 0]
        pairs[backwards] = pairs[backwards, ::-1]
        return pairs[:, :, 0].ravel(), pairs[:, :, 1].ravel()

    def _table(self) -> Floats:
        return floats(np.reshape(self._buckets, (-1, 7)))


def _merge(bucket: list[float], other: list[float]) -> None:
    for column in _COUNT, _SUM_X, _SUM_Y:
        bucket[column] += other[column]
    if other[_LOW_Y] < bucket[_LOW_Y]:
        bucket[_LOW_X:_HIGH_X] = other[_LOW_X:_HIGH_X]
    if other[_HIGH_Y] > bucket[_HIGH_Y]:
        bucket[_HIGH_X:] = other[_HIGH_X:]
