"""For each community and word, how many texts of its centers and of its fans hold the word."""

import dataclasses
from typing import Literal, TypedDict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from sparkdense.kernels.inner_edges import inner_edges
from sparkdense.kernels.rows import Rows, offsets_of, row_of_entries, rows_from_pairs, take_rows
from sparkdense.topics.words import words_of

Side = Literal["center", "fan"]
ANY_WORD = ""  # is in every text


class WordCounts(TypedDict):
    """How many texts of a community's centers, and of its fans, hold a word."""

    community: np.ndarray
    word: pa.Array
    center: np.ndarray
    fan: np.ndarray


class MembershipArrays(TypedDict):
    """A `Membership`, as tasks get it."""

    vertices: pa.Array
    fan_indptr: np.ndarray
    fan_communities: np.ndarray
    center_indptr: np.ndarray
    center_communities: np.ndarray


@dataclasses.dataclass
class Membership:
    """The communities in which each of `keys` is a fan, and a center. A plain member is both."""

    keys: pa.Array
    as_fan: Rows
    as_center: Rows

    @classmethod
    def of(cls, keys: pa.Array, community: np.ndarray, roles: pa.Array) -> "Membership":
        """From a row for each member, of which those with a null key are left out."""
        encoded = keys.dictionary_encode()
        key = encoded.indices.fill_null(-1).to_numpy().astype(np.int64)

        def without(excluded: list[str]) -> Rows:
            kept = (key >= 0) & ~np.asarray(pc.is_in(roles, pa.array(excluded)))
            pairs = np.unique(key[kept] << 32 | community[kept])
            return rows_from_pairs(pairs >> 32, pairs & 0xFFFFFFFF, len(encoded.dictionary))

        return cls(encoded.dictionary, without(["center", "right"]), without(["fan", "left"]))

    def as_packet(self) -> MembershipArrays:
        """For sharing with tasks."""
        return {
            "vertices": self.keys,
            "fan_indptr": self.as_fan.indptr,
            "fan_communities": self.as_fan.columns,
            "center_indptr": self.as_center.indptr,
            "center_communities": self.as_center.columns,
        }

    @classmethod
    def from_packet(cls, packet: MembershipArrays) -> "Membership":
        """Undoes `as_packet`."""
        return cls(
            packet["vertices"],
            Rows(packet["fan_indptr"], packet["fan_communities"]),
            Rows(packet["center_indptr"], packet["center_communities"]),
        )

    def find(self, vertices: pa.Array) -> np.ndarray:
        """The position of each among the keys, or -1."""
        found = pc.index_in(vertices.cast(pa.large_string()), self.keys)
        return np.array(found.fill_null(-1), np.int32)

    def centers(self, vertices: pa.Array) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of a position in `vertices` and a community of which that vertex is a center."""
        key = self.find(vertices)
        known = np.flatnonzero(key >= 0)
        rows = take_rows(self.as_center, key[known])
        return known[row_of_entries(rows)], rows.columns

    def center_words(self, vertices: pa.Array, texts: pa.Array) -> WordCounts:
        """Each vertex's text, counted in the communities of which it is a center."""
        row, community = self.centers(vertices)
        return count_words(community, texts.take(row), "center")

    def anchor_words(self, src: pa.Array, dst: pa.Array, texts: pa.Array) -> WordCounts:
        """Each link's text, counted in the communities where it leads from a fan to a center."""
        fan, center = self.find(src), self.find(dst)
        known = np.flatnonzero((fan >= 0) & (center >= 0))
        link, community = inner_edges(fan[known], center[known], self.as_fan, self.as_center)
        return count_words(community, texts.take(known[link]), "fan")


def count_words(community: np.ndarray, texts: pa.Array, side: Side) -> WordCounts:
    """`texts[i]`, unless it is null, belongs to `community[i]`."""
    community = community[np.asarray(texts.is_valid())]
    encoded = texts.drop_null().dictionary_encode()
    word_sets = [words_of(text) | {ANY_WORD} for text in encoded.dictionary.to_pylist()]
    words = pa.array([word for each in word_sets for word in each], pa.large_string())
    words = words.dictionary_encode()
    holds = sparse.csr_array(
        (
            np.ones(len(words), np.int64),
            words.indices.to_numpy(),
            offsets_of(np.array(list(map(len, word_sets)), np.int64)),
        ),
        (len(word_sets), len(words.dictionary)),
    )
    uses = sparse.csr_array(
        (np.ones(len(community), np.int64), (community, encoded.indices.to_numpy())),
        (int(community.max(initial=-1)) + 1, len(word_sets)),
    )
    counts = (uses @ holds).tocoo()
    none = np.zeros_like(counts.data)
    return {
        "community": counts.row.astype(np.int64),
        "word": words.dictionary.take(counts.col),
        "center": counts.data if side == "center" else none,
        "fan": counts.data if side == "fan" else none,
    }
