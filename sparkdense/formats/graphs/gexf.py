"""GEXF, as Gephi and NetworkX write it."""

from sparkdense.formats.graphs.elements import Edge, Node
from sparkdense.formats.graphs.xml_graphs import XmlReader, XmlSource

_DIRECTED = {"directed": True, "undirected": False, "mutual": False}


class GexfSource(XmlSource):
    """Undirected unless it says otherwise. A dynamic graph's edges are read for all times."""

    title = "GEXF"

    def new_reader(self) -> XmlReader:
        return _Reader(self)


class _Reader(XmlReader):
    def __init__(self, source: XmlSource) -> None:
        super().__init__(source)
        self._owner = ""  # of the attributes that are being declared: node or edge
        self._titles: dict[tuple[str, str], str] = {}

    def start(self, name: str, given: dict[str, str]) -> None:
        self.enter(tag := name.rpartition(":")[2])
        match tag:
            case "graph":
                self.graphs += 1
                is_directed = _DIRECTED.get(given.get("defaultedgetype", "").lower())
                self.source.default_kind = "directed" if is_directed else "undirected"
            case "attributes":
                self._owner = given.get("class", "node")
            case "attribute":
                key = given.get("id", "")
                self._titles[self._owner, key] = given.get("title", key).lower()
            case "node":
                self.open.append(Node(given.get("id"), _some(given, "label")))
            case "edge":
                ends = given.get("source"), given.get("target")
                said = _DIRECTED.get(given.get("type", "").lower())
                self.open.append(Edge(self.line, *ends, said, _some(given, "weight", "label")))
            case "attvalue" if self.open:
                owner = "node" if isinstance(self.open[-1], Node) else "edge"
                key = given.get("for", given.get("id", ""))
                title = self._titles.get((owner, key), key.lower())
                self.open[-1].attributes.setdefault(title, given.get("value", ""))

    def end(self, name: str) -> None:
        if self.tags.pop() in ("node", "edge"):
            self.done.append(self.open.pop())


def _some(given: dict[str, str], *names: str) -> dict[str, str]:
    return {name: given[name] for name in names if name in given}
