"""The maximum spanning forest of the cosines between weighted rows, without the hubs' pairs.

Pairs that share a column which is no hub are joined row by row (see `by_rows`), and the others in
their rarest hub's group (see `groups`). Too low a dot product does no harm if the right one is also
given.
"""

from typing import NamedTuple

import numpy as np

from sparkdense.kernels.forest import Links, links_of, new_forest
from sparkdense.kernels.rows import Rows, compact, count_values, gather, stable_order
from sparkdense.methods.cosine.kernels.anchors import anchor_levels
from sparkdense.methods.cosine.kernels.tuning import Share, Tuning
from sparkdense.methods.cosine.kernels.weighted.by_rows import Exact, join_by_rows, make_lists
from sparkdense.methods.cosine.kernels.weighted.entries import ENTRY, Weighted
from sparkdense.methods.cosine.kernels.weighted.groups import join_groups
from sparkdense.methods.cosine.kernels.weighted.hubs import Hubs, describe_hubs, group_steps

_ROUNDS = (1 / 64, 1 / 16, 1 / 4, 1 / 2)  # of the rows; then levels to the anchor are found anew
_RUN_OF_ROWS = 16  # that go to one share


class Plan(NamedTuple):
    """Rows are numbered by rising norm, and columns commonest first."""

    exact: Exact
    hubs: Hubs | None
    hub_steps: np.ndarray  # for each hub
    wedges: float  # through the other columns, and the hubs' steps as so many wedges


def plan_forest(
    rows: Rows, weight: np.ndarray, times: np.ndarray, norm: np.ndarray, tuning: Tuning
) -> Plan:
    """Number the rows and columns, and choose the hubs. `norm` is each row's squared length."""
    distinct, columns = compact(rows.columns)
    held = count_values(columns, len(distinct))
    by_count, rank = stable_order(-held), np.empty(len(distinct), np.int32)
    rank[by_count] = np.arange(len(distinct), dtype=np.int32)
    entries = np.empty(len(columns), ENTRY)
    entries["index"], entries["weight"], entries["times"] = gather(rank, columns), weight, times
    order, held = np.argsort(norm, kind="stable").astype(np.int32), held[by_count]
    exact = Exact(Weighted(rows.indptr, entries), order, norm[order], held)

    wedges, count = held * (held - 1.0) / 2, int((held >= tuning.weighted_hub).sum())
    if wedges[:count].sum() <= tuning.hub_wedges * len(entries):
        return Plan(exact, None, np.empty(0), wedges.sum())
    hubs = describe_hubs(exact.rows, order, exact.norm, count)
    steps = group_steps(hubs, tuning.hub_wedge_steps * wedges[:count])
    return Plan(
        exact, hubs, steps, wedges[len(steps) :].sum() + steps.sum() / tuning.hub_wedge_steps
    )


def weighted_forest(plan: Plan, ids: np.ndarray, share: Share) -> Links:
    """The forest's links, between the rows' `ids`."""
    forest, lists = new_forest(len(ids)), make_lists(plan.exact, len(plan.hub_steps))
    own = np.flatnonzero(np.arange(len(ids)) // _RUN_OF_ROWS % share.of == share.number)
    for rows in np.split(own, [int(part * len(own)) for part in _ROUNDS]):
        if len(rows):
            join_by_rows(forest, plan.exact, lists, anchor_levels(forest), rows)
    del lists
    if plan.hubs is not None:
        dealt = np.argsort(-plan.hub_steps, kind="stable")[share.number :: share.of]
        join_groups(forest, plan.hubs, np.sort(dealt))
    return links_of(forest, ids[plan.exact.order])
