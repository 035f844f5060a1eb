"""GraphML. Nothing outside the file is opened, and no entity is expanded."""

import codecs
import contextlib
import re
from collections.abc import Iterator
from xml.parsers import expat

from sparkdense.errors import InputError
from sparkdense.formats import limits
from sparkdense.formats.files.paths import InputFile
from sparkdense.formats.files.text import TextFile
from sparkdense.formats.graphs.elements import Edge, ElementSource, Node
from sparkdense.formats.options import InputOptions

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
_OWN_ENTITY = re.compile(rb"&(?!(?:amp|lt|gt|quot|apos);)[A-Za-z_][\w.-]*;")
_DIRECTED = {"true": True, "1": True, "directed": True}
_DIRECTED |= {"false": False, "0": False, "undirected": False}


class GraphMlSource(ElementSource):
    """Nested graphs are read as one."""

    title = "GraphML"
    edge_mark = b"target="

    def __init__(self, file: InputFile, text: TextFile, options: InputOptions) -> None:
        declared = _DECLARED.match(text.start)
        # A file that was saved again keeps its old declaration, so clear signs of UTF-8 win.
        is_open = text.decoder.encoding != "utf-8" or text.start.isascii()
        if declared and is_open and not (text.decoder.is_certain or text.decoder.is_wide):
            with contextlib.suppress(LookupError, ValueError):
                name = codecs.lookup(declared[1].decode()).name
                if "<".encode(name) == b"<" and name not in ("utf-8", "ascii"):
                    text = TextFile(file.location, name)
        super().__init__(file, text, options)

    def elements(self) -> Iterator[Node | Edge]:
        reader = _Reader(self)
        is_start = True
        try:
            for block in self.text.blocks(b">"):
                if is_start:
                    indent = len(block) - len(block.lstrip())
                    reader.skipped_lines, block = block[:indent].count(b"\n"), block[indent:]
                    is_start = False
                reader.parser.Parse(block, False)
                # With a DTD that it does not read, expat drops unknown entities without a word.
                if reader.has_doctype and _OWN_ENTITY.search(block):
                    reader.refuse_entity()
                yield from reader.take()
        except expat.ExpatError as error:
            raise InputError(
                f"{self.file}, line {reader.line}: this is not well-formed XML "
                f"({expat.ErrorString(error.code)}). Correct it, or export it again."
            ) from None
        try:
            reader.parser.Parse(b"", True)
        except expat.ExpatError:
            raise self.truncated(f"it ends at line {reader.line}, before </graphml>") from None
        yield from reader.take()
        if not reader.graphs:
            raise InputError(f"{self.file} has no <graph>, so it is not GraphML. Check --format.")


class _Reader:
    """Collects nodes and edges from expat's events."""

    def __init__(self, source: GraphMlSource) -> None:
        self.source = source
        self.has_doctype = False
        self.graphs = self.skipped_lines = self._length = 0
        self._done: list[Node | Edge] = []
        self._tags: list[str] = []
        self._open: list[Node | Edge] = []
        self._directions: list[bool | None] = []  # the default of each open graph
        self._names: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._key: dict[str, str] = {}
        self._text: list[str] | None = None
        self.parser = expat.ParserCreate("utf-8")
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._characters
        self.parser.EntityDeclHandler = self.refuse_entity
        self.parser.StartDoctypeDeclHandler = lambda *_: setattr(self, "has_doctype", True)

    @property
    def line(self) -> int:
        return self.parser.CurrentLineNumber + self.skipped_lines

    def take(self) -> list[Node | Edge]:
        done, self._done = self._done, []
        return done

    def refuse_entity(self, *_: object) -> None:
        raise InputError(
            f"{self.source.file}, line {self.line}: XML entities are not expanded. "
            "Write their text in place, and remove the DOCTYPE."
        )

    def _start(self, name: str, given: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        is_content = "data" in self._tags  # which may be any XML
        self._tags.append("" if is_content and tag != "NodeLabel" else tag)
        if len(self._tags) > limits.DEEPEST_NESTING:
            raise limits.too_deep(self.source.file, self.line)
        match self._tags[-1]:
            case "data" | "default" | "NodeLabel":
                self._text, self._length = [], 0
                if tag != "default":
                    self._key = {"id": given.get("key", "") if tag == "data" else ""}
            case "edge":
                said = _DIRECTED.get(given.get("directed", given.get("type", "")).lower())
                if said is None and len(self._directions) > 1:
                    said = self._directions[-1]
                ends = given.get("source"), given.get("target")
                self._open.append(Edge(self.line, *ends, said, dict(self._defaults["edge"])))
            case "node":
                self._open.append(Node(given.get("id"), dict(self._defaults["node"])))
            case "key":
                self._key = given
                self._names[given.get("id", "")] = given.get(
                    "attr.name", given.get("id", "")
                ).lower()
            case "graph":
                self._begin_graph(_DIRECTED.get(given.get("edgedefault", "").lower()))
            case "hyperedge":
                raise self.source.malformed(self.line, "<hyperedge>", "cannot be read. Use edges")

    def _begin_graph(self, is_directed: bool | None) -> None:
        if not self._directions:
            self.graphs += 1
            if self.graphs > 1:
                self.source.note(
                    f"{self.source.file} holds several graphs; only the first was read."
                )
            elif is_directed is not None:
                self.source.default_kind = "directed" if is_directed else "undirected"
        self._directions.append(is_directed)

    def _characters(self, text: str) -> None:
        if self._text is not None:
            self._text.append(text)
            self._length += len(text)
            if self._length > limits.LONGEST_LINE:
                raise limits.line_too_long(self.source.file)

    def _end(self, name: str) -> None:
        tag = self._tags.pop()
        if tag in ("node", "edge"):
            element = self._open.pop()
            if self.graphs == 1:
                self._done.append(element)
        elif tag == "graph":
            self._directions.pop()
        elif tag in ("data", "default", "NodeLabel") and self._text is not None:
            value, self._text = "".join(self._text).strip(), None
            key = self._key.get("id", "")
            attribute = self._names.get(key, key.lower())
            if tag == "default":
                for owner, defaults in self._defaults.items():
                    if self._key.get("for", "all") in (owner, "all"):
                        defaults[attribute] = value
            elif tag == "NodeLabel" and self._open and value:  # as yEd writes labels
                self._open[-1].attributes.setdefault("label", value)
            elif tag == "data" and self._tags[-1:] in (["node"], ["edge"]):
                self._open[-1].attributes[attribute] = value
