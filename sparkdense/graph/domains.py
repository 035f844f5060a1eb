"""Hosts and their registered domains, by the public suffix list that its package ships."""

import contextlib
import functools
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from ada_url import URL
from publicsuffixlist import PublicSuffixList

_ADDRESS = re.compile(r"\[.*\]|\d+\.\d+\.\d+\.\d+")
_RESERVED_ENDINGS = {"example", "internal", "invalid", "local", "localhost", "test"}
_HOST_IN_TEXT = (
    r"^\s*(?:(?P<scheme>(?:[a-zA-Z][a-zA-Z0-9+.-]*:)?//)(?:[^/?#\s]*@)?)?"
    r"(?P<host>\[[0-9a-fA-F:.]+\]|[^\s/?#:@\\]+)(?::\d*)?(?:[/?#]|\s*$)"
)


@functools.cache
def _suffixes() -> PublicSuffixList:
    return PublicSuffixList()


@functools.lru_cache(maxsize=1 << 17)
def registered_domain(host: str) -> str:
    """`bbc.co.uk` for `news.bbc.co.uk`. An address, or a public suffix, is its own domain."""
    return host if _ADDRESS.fullmatch(host) else _suffixes().privatesuffix(host) or host


@functools.lru_cache(maxsize=1 << 12)
def is_top_level(label: str) -> bool:
    """Whether host names can end in this label."""
    known = _suffixes().publicsuffix(f"x.{label}", accept_unknown=False)
    return known is not None or label in _RESERVED_ENDINGS or label == "za"  # it has no bare rule


def domains_of(texts: pa.Array) -> pa.Array:
    """The registered domain of each URL or host name, and null for any other text.

    Bare host names may all be written backwards (`org.example.www`), as in Common Crawl's graphs.
    """
    found = pc.extract_regex(texts, _HOST_IN_TEXT)
    hosts = pc.utf8_rtrim(pc.utf8_lower(pc.struct_field(found, "host")), ".")
    is_url = pc.not_equal(pc.struct_field(found, "scheme"), "")
    in_urls, bare = (pc.unique(hosts.filter(side)) for side in (is_url, pc.invert(is_url)))
    step = -1 if _are_reversed(bare) else 1
    of_urls = [_domain(host) for host in in_urls.to_pylist()]
    of_bare = [_bare_domain(host.split(".")[::step]) for host in bare.to_pylist()]
    return pc.if_else(
        is_url,
        pa.array(of_urls, pa.large_string()).take(pc.index_in(hosts, in_urls)),
        pa.array(of_bare, pa.large_string()).take(pc.index_in(hosts, bare)),
    )


def _domain(host: str) -> str:
    if not host.isascii():
        with contextlib.suppress(ValueError):
            host = URL(f"http://{host}").hostname
    return registered_domain(host)


def _bare_domain(labels: list[str]) -> str | None:
    host = ".".join(labels)
    is_host = len(labels) > 1 and all(labels) and is_top_level(labels[-1])
    return _domain(host) if is_host or _ADDRESS.fullmatch(host) else None


def _are_reversed(hosts: pa.Array) -> bool:
    """Top-level labels are the known ones; if both ends are known, they are the less varied."""
    sample = hosts.take(np.arange(0, len(hosts), 1 + len(hosts) // 10_000)).to_pylist()
    labelled = [host.split(".") for host in sample if "." in host]

    def likeness(end: int) -> tuple[int, int]:
        labels = [labels[end] for labels in labelled]
        return sum(map(is_top_level, labels)), -len(set(labels))

    return likeness(0) > likeness(-1)
