"""Estimates, from a table's own rows, how far interpolation strays between them.

A polynomial in Newton's form gains one term for each value that it passes through. The term that
one more value would add is the usual estimate of its error. That is the divided difference of all
those values, times the product of the distances to the old ones. Where the table has no more rows
to give, the last term that was used stands in for it, which errs on the high side.

A *node* is the time of one value. A row with a velocity is two nodes: its position, then its slope.
"""

import numpy as np

from skyrotor.sky.arrays import Array, Indices

# That term is right for a smooth path. A fly-by bends the path sharply between two rows, and then
# the true error is some times larger. benchmarks/bench_tables.py checks this allowance for it.
_FLY_BY_FACTOR = 8.0


def misses_km(
    times_s: Array, states: Array, steps: Indices, used: Indices, usable: Indices
) -> Array:
    """Return how far off the middle of each of these steps may be, in km.

    For each step, `used` has the first and last row of its polynomial, and `usable` the first and
    last that lie on the same smooth stretch: both have the shape (2, steps).
    """
    middles_s = (times_s[steps] + times_s[steps + 1]) / 2
    needed = slice(max(used.min() - 1, 0), used.max() + 2)
    times_s, states = times_s[needed], states[needed]
    used, usable = used - needed.start, usable - needed.start
    per_row = states.shape[1] // 3
    nodes_s = np.repeat(times_s, per_row)
    first, stop = used[0] * per_row, (used[1] + 1) * per_row
    has_before, has_after = used[0] > usable[0], used[1] < usable[1]
    orders = np.where(has_before | has_after, stop - first, stop - first - 1)
    products, result_km = np.ones(middles_s.size), np.zeros(middles_s.size)
    differences = np.repeat(states[:, :3], per_row, axis=0)
    for order in range(1, orders.max() + 1):
        spans_s = (nodes_s[order:] - nodes_s[:-order])[:, None]
        differences = np.diff(differences, axis=0) / np.where(spans_s == 0, 1, spans_s)
        if order == 1 and per_row == 2:
            differences[::2] = states[:, 3:]
        products *= middles_s - nodes_s[np.minimum(first + order - 1, nodes_s.size - 1)]
        if (done := np.flatnonzero(orders == order)).size:
            sizes = np.linalg.norm(differences, axis=1)
            earlier = first[done] - has_before[done]
            later = np.where(has_after[done], first[done], earlier)
            result_km[done] = np.maximum(sizes[earlier], sizes[later]) * np.abs(products[done])
    result_km[used[1] - used[0] < 2] = 0  # two rows alone say nothing of the way between them
    return _FLY_BY_FACTOR * result_km
