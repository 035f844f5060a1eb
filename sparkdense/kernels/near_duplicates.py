"""Thinning a family of sets until no two are nearly the same."""

import numpy as np

from sparkdense.kernels.jit import kernel
from sparkdense.kernels.rows import Rows, transpose

MAX_JACCARD = 0.8  # of two communities of one result


@kernel
def distinct_sets(sets: Rows, item_count: int, first_new: int, max_jaccard: float) -> np.ndarray:
    """Keep each set from `first_new` on unless it is too like a kept one before it.

    A set may list an item twice.
    """
    count = len(sets.indptr) - 1
    starts, holders = transpose(sets, item_count)
    size, common = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for item in range(item_count):
        for entry in range(starts[item], starts[item + 1]):
            size[holders[entry]] += entry == starts[item] or holders[entry] != holders[entry - 1]

    kept, met = np.ones(count, np.bool_), np.empty(count + 1, np.int32)
    last_seen_in = np.full(item_count, -1, np.int32)
    for new in range(first_new, count):
        met_count = 0
        for item in sets.columns[sets.indptr[new] : sets.indptr[new + 1]]:
            if last_seen_in[item] == new:
                continue
            last_seen_in[item], entry, previous = new, starts[item], -1
            while holders[entry] < new:
                other = holders[entry]
                if other != previous and kept[other]:
                    met[met_count] = other
                    met_count += common[other] == 0
                    common[other] += 1
                entry, previous = entry + 1, other
        for other in met[:met_count]:
            if common[other] / (size[new] + size[other] - common[other]) > max_jaccard:
                kept[new] = False
            common[other] = 0
    return kept
