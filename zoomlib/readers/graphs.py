"""GML and GraphML. Each file is tidied into a form that networkx accepts, and parsed there."""

import io
import re
from collections import Counter
from typing import Any
from xml.etree import ElementTree

import networkx as nx

from zoomlib import checks
from zoomlib.readers.source import Found, Source, from_pairs

MOST_BYTES = 32 * 2**20
DEEPEST = 50
GML_PIECES = re.compile(
    r'"[^"]*"|#[^\n]*|\bgraph\s*\[|[\[\]]|\b(?:key|multigraph)(?=\s)|\b(?:label|name)\s+[^\s"\[\]]+'
    r"|(?<=[ \t])[+-]?(?:Inf|inf|NaN|nan|NA)(?=[ \t]*[\n\]])"  # as igraph writes them
)
SHIELD = "~"  # goes before each string, as networkx turns some, such as "[]", into other types


def read_gml(source: Source) -> Found:
    depth = 0

    def tidy(match: re.Match[str]) -> str:
        nonlocal depth
        piece = match[0]
        breaks = "\n" * piece.count("\n")  # kept, so that networkx's line numbers are the file's
        if piece[0] == '"':
            return '"' + SHIELD + piece[1:].replace("\n", "&#10;") + breaks
        if piece[0] == "#":
            return ""
        if piece in ("key", "multigraph"):
            return f"given_{piece}"
        if piece.startswith(("label", "name")):  # unquoted: 007 must not become 7
            return '{} "{shield}{}"'.format(*piece.split(), shield=SHIELD) + breaks
        if piece[-1] not in "[]":
            return "0"
        depth += -1 if piece == "]" else 1
        if depth > DEEPEST:
            raise source.fault(f"it is nested deeper than the limit of {DEEPEST} levels")
        return f"{piece} multigraph 1 " if piece.startswith("graph") and depth == 1 else piece

    text = GML_PIECES.sub(tidy, io.StringIO(source.text(MOST_BYTES), newline=None).read())
    try:
        graph = nx.parse_gml(
            text.encode("ascii", "xmlcharrefreplace").decode().split("\n"), label=None
        )
    except (nx.NetworkXError, TypeError, AttributeError, ValueError, IndexError) as error:
        problem = re.sub(r"at \((\d+), \d+\)", r"at line \1", str(error))
        raise source.fault(f"not valid GML: {problem[:300]}") from None
    return _found(source, graph, SHIELD)


def read_graphml(source: Source) -> Found:
    root = _parse_xml(source)
    if len(graphs := root.findall("graph")) != 1:
        raise source.fault(f"it must hold exactly one GraphML graph, and holds {len(graphs)}")
    if root.find(".//hyperedge") is not None:
        raise source.fault("hyperedges are not supported. Save them as edges between pairs.")
    # Only names and links are kept: networkx refuses mixed directions and mistyped attributes,
    # and passes over nested graphs.
    keys = {key.get("id"): key.get("attr.name", "").casefold() for key in root.findall("key")}
    default = graphs[0].get("edgedefault") == "directed"
    edges = [
        (e, e.get("directed", str(default)).lower() in ("true", "1")) for e in root.iter("edge")
    ]
    directed = any(one_way for _, one_way in edges)
    clean = ElementTree.Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    flat = ElementTree.SubElement(
        clean, "graph", edgedefault="directed" if directed else "undirected"
    )
    ends = {edge.get(end) for edge, _ in edges for end in ("source", "target")}
    labels = {}
    for node in root.iter("node"):
        if (identifier := node.get("id")) is None or identifier in labels:
            raise source.fault(f"a node's id is missing or repeated: {identifier!r}")
        if node.find("graph") is not None and identifier not in ends:
            source.notes.append(f"The group {identifier!r} is no agent; its members are.")
            continue
        data = {keys.get(item.get("key")): item.text for item in node.findall("data")}
        labels[identifier] = (
            data.get("label") or data.get("name") or node.findtext("data//NodeLabel")
        )
        ElementTree.SubElement(flat, "node", id=identifier)
    if unknown := ends - set(labels):
        raise source.fault(
            f"edges name nodes that are not declared: {checks.listing(sorted(unknown, key=str))}"
        )
    for edge, one_way in edges:
        a, b = edge.attrib["source"], edge.attrib["target"]
        for sender, receiver in [(a, b)] if one_way or not directed else [(a, b), (b, a)]:
            ElementTree.SubElement(flat, "edge", source=sender, target=receiver)
    graph = nx.parse_graphml(ElementTree.tostring(clean, "unicode"), force_multigraph=True)
    nx.set_node_attributes(graph, labels, "label")
    return _found(source, graph)


def _parse_xml(source: Source) -> ElementTree.Element:
    """Parse within the limits, and drop namespaces from the tags."""
    text = re.sub(r"^(\s*)<\?xml[^>]*>", r"\1", source.text(MOST_BYTES))
    if "<!ENTITY" in text:
        raise source.fault("XML entities can expand past any size limit. Save it without <!ENTITY.")
    depth = 0
    try:
        for event, element in ElementTree.iterparse(io.StringIO(text), ("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > DEEPEST:
                raise source.fault(f"it is nested deeper than the limit of {DEEPEST} levels")
            element.tag = element.tag.rpartition("}")[2]
    except ElementTree.ParseError as error:
        raise source.fault(f"not valid XML: {error}") from None
    return element


def _found(source: Source, graph: Any, shield: str = "") -> Found:
    """Name each node by its label, adding its id where labels repeat."""
    if len(graph) == 0:
        raise source.fault("the graph has no nodes")
    ids = [str(node).removeprefix(shield) for node in graph]
    given = [data.get("label") or data.get("name") or "" for _, data in graph.nodes(data=True)]
    labels = [str(label).removeprefix(shield) or id_ for label, id_ in zip(given, ids, strict=True)]
    uses = Counter(labels)
    names = []
    taken = set(labels)
    for label, id_ in zip(labels, ids, strict=True):
        name = label
        while uses[label] > 1 and name in taken:
            name = f"{name} ({id_})"
        taken.add(name)
        names.append(name)
    if repeated := [label for label, count in uses.items() if count > 1]:
        source.notes.append(f"Repeated labels have their id added: {checks.listing(repeated)}.")
    number = {node: i for i, node in enumerate(graph)}
    pairs = [(number[a], number[b]) for a, b in graph.edges()]
    how = f"{'a directed' if graph.is_directed() else 'an undirected'} graph"
    return from_pairs(names, pairs, graph.is_directed())._replace(how=how)
