"""Web addresses in one form, so that two spellings of a page give one vertex."""

import functools
import re
from typing import NamedTuple

from ada_url import join_url, normalize_url

from sparkdense.graph.domains import registered_domain

LONGEST_URL = 4096

# Applied to what the URL standard's parser writes, which has a lower-case host and a path.
_PARTS = re.compile(r"(https?://)(?:[^/@]*@)?(\[[^/]*\]|[^/:]+)(:\d+)?(/[^#]*)")
_ESCAPE = re.compile("%([0-9a-fA-F]{2})")
_NEEDS_NO_ESCAPE = re.compile("[a-zA-Z0-9._~-]")
_ABSOLUTE = ("http://", "https://")
_SAME_HOST = re.compile(r"/\w|[#?]|[\w.][^:]*\Z")


class Address(NamedTuple):
    """A page's vertex at each level."""

    page: str
    host: str
    domain: str


def web_address(reference: str, base: str | None = None) -> Address | None:
    """The normal form of a link; None unless it is a valid HTTP or HTTPS address."""
    if len(reference) > LONGEST_URL:
        return None
    if base is None or reference.startswith(_ABSOLUTE):
        return _absolute_address(reference)
    try:
        return _normal_form(join_url(base, reference))
    except ValueError:
        return None


def stays_on_host(reference: str) -> bool:
    """True for most relative links, which then need not be resolved; never for any other."""
    return _SAME_HOST.match(reference) is not None


@functools.lru_cache(maxsize=1 << 14)  # menus repeat from page to page
def _absolute_address(url: str) -> Address | None:
    try:
        return _normal_form(normalize_url(url))
    except ValueError:
        return None


def _normal_form(url: str) -> Address | None:
    parts = _PARTS.match(url)
    if parts is None or not (host := parts[2].rstrip(".")):
        return None
    path = parts[4]
    if path.endswith("?") and path.count("?") == 1:
        path = path[:-1]
    if "%" in path:
        path = _ESCAPE.sub(_normal_escape, path)
    page = f"{parts[1]}{host}{parts[3] or ''}{path}"
    return Address(page, host, registered_domain(host)) if len(page) <= LONGEST_URL else None


def _normal_escape(escape: re.Match[str]) -> str:
    character = chr(int(escape[1], 16))
    return character if _NEEDS_NO_ESCAPE.match(character) else escape[0].upper()
