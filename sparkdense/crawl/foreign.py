"""Where SVG and MathML begin and end in an HTML page. In them no element's content is raw text."""

import collections

ROOTS = ("svg", "math")
# What is inside these is HTML again.
_HOLD_HTML = {"svg": {"foreignobject", "desc", "title"}, "math": {"mi", "mo", "mn", "ms", "mtext"}}
# A browser takes these as a sign that the end tags of the foreign elements were forgotten.
_ONLY_HTML = frozenset(
    {"b", "big", "blockquote", "body", "br", "center", "code", "dd", "div", "dl", "dt", "em"}
    | {"embed", "h1", "h2", "h3", "h4", "h5", "h6", "head", "hr", "i", "img", "li", "listing"}
    | {"menu", "meta", "nobr", "ol", "p", "pre", "ruby", "s", "small", "span", "strike", "strong"}
    | {"sub", "sup", "table", "tt", "u", "ul", "var"}
)


class ForeignElements:
    """Those that are open. Each tag takes constant time on average."""

    def __init__(self) -> None:
        self.open: list[tuple[str, str]] = []  # (root, name)
        self._counts: collections.Counter[str] = collections.Counter()

    @property
    def expects_html(self) -> bool:
        """Whether a start tag here is one of HTML."""
        return not self.open or self.open[-1][1] in _HOLD_HTML[self.open[-1][0]]

    def start(self, name: str, closes_itself: bool) -> bool:
        """Take a start tag; True if it is one of HTML."""
        if name in _ONLY_HTML:
            self.leave()
        if self.expects_html and name not in ROOTS:
            return True
        if not closes_itself:
            self.open.append((name if self.expects_html else self.open[-1][0], name))
            self._counts[name] += 1
        return False

    def end(self, name: str, closes_html: bool) -> None:
        """Take an end tag. `closes_html` if an HTML element of this name is known to be open."""
        if self._counts[name]:
            while self._close() != name:
                pass
        elif closes_html or name in _ONLY_HTML:
            self.leave()

    def leave(self) -> None:
        """Go back to where HTML is expected."""
        while not self.expects_html:
            self._close()

    def _close(self) -> str:
        _, name = self.open.pop()
        self._counts[name] -= 1
        return name
