"""Dense matrices with hubs, twins and ties, and the levels at which links join their rows."""

import numpy as np

from sparkdense.kernels.rows import rows_from_pairs


def as_rows(matrix):
    return rows_from_pairs(*np.nonzero(matrix), len(matrix))


def bottlenecks(levels):
    """For each pair, the highest level at which a chain joins it."""
    best = np.maximum(levels, levels.T)
    for through in range(len(best)):
        best = np.maximum(best, np.minimum.outer(best[through], best[through]))
    np.fill_diagonal(best, 0)
    return best


def as_levels(count, *all_links):
    levels = np.zeros((count, count))
    for links in all_links:
        np.maximum.at(levels, (links.first, links.second), links.level)
    np.fill_diagonal(levels, 0)
    return np.maximum(levels, levels.T)


def skewed_matrix(draw):
    shape = draw.integers(2, 60), draw.integers(1, 25)
    matrix = draw.random(shape) < draw.random(shape[1]) ** draw.choice([0.5, 2, 5])
    return matrix[draw.integers(0, shape[0], shape[0])].astype(np.int64)
