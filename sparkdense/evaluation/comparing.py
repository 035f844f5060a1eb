"""A stored result against true groups, as the record that `evaluate` prints."""

from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sparkdense.errors import InputError
from sparkdense.evaluation.scores import Matches, membership, score_memberships
from sparkdense.evaluation.truth import Truth
from sparkdense.results.store import StoredResult

Side = Literal["left", "right"]
_ROLES_OF_SIDE = {"left": ["left", "fan"], "right": ["right", "center"]}


def compare(result: StoredResult, truth: Truth, side: Side | None = None) -> dict[str, Any]:
    """All scores, as JSON values. With `side`, only that side of each community is compared."""
    members, community_count = result.table("members"), len(result.table("communities"))
    is_two_sided = not len(members) or _has_role(members["role"], "left", "right").any()
    if side and not is_two_sided:
        raise InputError(f"--side needs two-sided communities, and {result.location} has none.")
    known = pa.table({"vertex": truth.vertex, "label": truth.label})
    if truth.role is not None and _has_role(truth.role, "left", "right").all():
        known = known.append_column("role", truth.role)
    if side:
        members = members.filter(_has_role(members["role"], side))
        if "role" in known.column_names:
            known = known.filter(_has_role(known["role"], side))

    notes: list[str] = []
    is_bipartite = result.record["graph"]["kind"] == "bipartite"
    true_vertex, found_vertex = _number_vertices(known, members, is_bipartite, notes)
    vertex_count = 1 + max(true_vertex.max(initial=0), found_vertex.max(initial=0))
    labels = known["label"].combine_chunks().dictionary_encode()
    group_count = len(labels.dictionary)
    scores = score_memberships(
        membership(labels.indices.to_numpy(), true_vertex, group_count, vertex_count),
        membership(members["community"].to_numpy(), found_vertex, community_count, vertex_count),
    )
    groups = labels.dictionary.take(scores.first_of_group).to_pylist()
    communities = list(range(community_count))
    return {
        "truth": truth.description,
        "notes": notes,
        "groups": len(groups),
        "repeated_groups": group_count - len(groups),
        "communities": community_count,
        "two_sided_f1": scores.two_sided_f1,
        "f_by_group": scores.mean_f,
        "f_by_community": scores.community_f,
        "precision": scores.precision,
        "recall": scores.recall,
        "community_precision": scores.community_precision,
        "overlapping_nmi": scores.overlapping_nmi,
        "purity": scores.purity,
        "entropy": scores.entropy,
        "coverage": scores.coverage,
        "each_group": _rows(scores.by_group, "group", groups, "community", communities),
        "each_community": _rows(scores.by_community, "community", communities, "group", groups),
    }


def _has_role(role: pa.ChunkedArray, *sides: str) -> np.ndarray:
    roles = [name for side in sides for name in _ROLES_OF_SIDE[side]]
    return np.asarray(pc.is_in(role, pa.array(roles, role.type)))


def _number_vertices(
    known: pa.Table, members: pa.Table, is_bipartite: bool, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Equal numbers for the rows of the two tables that mean the same vertex."""
    true, ids, names = known["vertex"], *(_text(members[name]) for name in ("vertex", "name"))
    by_id, by_name = (pc.sum(pc.is_in(true, keys), min_count=0).as_py() for keys in (ids, names))
    if by_name > by_id:
        notes.append("The truth's vertices were matched by name, not by id.")
        ids = pc.coalesce(names, pc.binary_join_element_wise(ids, _text(pa.scalar("")), _NUL))
    elif len(members) and not by_id:
        if _differ_in_shape(true[0].as_py(), ids[0].as_py()):
            raise InputError(
                f"No vertex of the truth, such as {true[0].as_py()!r}, is in the result, whose ids "
                f"are like {ids[0].as_py()!r}. Give the truth of the same graph."
            )
        notes.append("No vertex of the truth is in any community. Is it of the same graph?")

    keys = pa.chunked_array(true.chunks + ids.chunks, pa.large_string()).combine_chunks()
    number = keys.dictionary_encode().indices.to_numpy().astype(np.int64)
    true_number, found_number = np.split(number, [len(true)])
    if not is_bipartite:
        return true_number, found_number
    is_right = _has_role(members["role"], "right")
    if "role" in known.column_names:
        return 2 * true_number + _has_role(known["role"], "right"), 2 * found_number + is_right
    if len(np.intersect1d(found_number[is_right], found_number[~is_right])):
        raise InputError(
            "The two sides of the result use the same ids, and the truth does not say which side "
            "it means. Give --side left or --side right, or add a column `role` to the truth."
        )
    return true_number, found_number


_NUL = pa.scalar("\0", pa.large_string())  # keeps a nameless vertex's id from passing for a name


def _text(values: Any) -> Any:
    return values.cast(pa.large_string())


def _differ_in_shape(first: str, second: str) -> bool:
    return first.lstrip("-").isdigit() != second.lstrip("-").isdigit()


def _rows(
    matches: Matches, own: str, names: list, other: str, other_names: list
) -> list[dict[str, Any]]:
    columns = matches.size, matches.partner, matches.shared, matches.partner_size, matches.f
    return [
        {
            own: name,
            "size": size,
            other: other_names[partner] if partner >= 0 else None,
            f"{other}_size": partner_size,
            "shared": shared,
            "f": f,
        }
        for name, size, partner, shared, partner_size, f in zip(
            names, *(column.tolist() for column in columns), strict=True
        )
    ]
