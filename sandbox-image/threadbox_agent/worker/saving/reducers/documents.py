"""Word and PowerPoint documents, which are lxml trees; pictures; and others whose own pickles leave something out."""

import operator
import sys
from typing import Any

from . import Reducers, by_attributes, refuse, set_attributes


def _serialize(root: Any) -> Any:
    """With the document type and the comments around it, if it is the root of a document."""
    from lxml import etree

    tree = root.getroottree()
    return etree.tostring(tree if tree.getroot() is root else root, with_tail=False)


def _parse(xml: bytes, parser: Any) -> list[Any]:
    from lxml import etree

    root = etree.fromstring(xml, parser)
    if _serialize(root) != xml:
        raise ValueError("The parser changed the document.")
    return list(root.iter())


class _Tree:
    """Comes back as a list of its elements, so that a paragraph is still part of its document."""

    def __init__(self, root: Any, parser: Any) -> None:
        self._root, self._parser = root, parser
        self.places = {element: place for place, element in enumerate(root.iter())}

    def __reduce__(self) -> tuple[Any, ...]:
        return _parse, (_serialize(self._root), self._parser)


def _element(element: Any, pickler: Any) -> Any:
    from lxml import etree

    root = [element, *element.iterancestors()][-1]
    if root not in pickler.by_content:
        # The parser decides each element's class.
        parser = root.getroottree().parser
        is_known = id(parser) in pickler.originals.places
        if not isinstance(parser, etree.XMLParser) or not (is_known or type(root) is etree._Element):
            refuse(element)
        pickler.by_content[root] = _Tree(root, parser if is_known else None)
    tree = pickler.by_content[root]
    return operator.getitem, (tree, tree.places[element])


def _finish_picture(picture: Any, state: tuple[Any, dict[str, Any], Any]) -> None:
    pixels, attributes, translucent_palette = state
    picture.__setstate__(pixels)
    if translucent_palette:
        picture.putpalette(translucent_palette, "RGBA")
    set_attributes(picture, attributes)


def _picture(picture: Any, pickler: Any) -> Any:
    """Only the present frame would be saved."""
    if getattr(picture, "n_frames", 1) > 1:
        refuse(picture)
    state = picture.__getstate__()
    kinds = str | bytes | int | float | tuple | list | dict | sys.modules["PIL.Image"].Exif | None
    plain = {name: value for name, value in vars(picture).items() if isinstance(value, kinds)}
    plain.pop("_readonly", None)
    palette = picture.getpalette("RGBA") if getattr(picture.palette, "mode", None) == "RGBA" else None
    return object.__new__, (type(picture),), (state, {"fp": None} | plain, palette), None, None, _finish_picture


def _nodes(soup: Any) -> list[Any]:
    return [soup, *soup.descendants]


def _link(nodes: list[Any], states: list[dict[str, Any]]) -> None:
    for node, attributes in zip(nodes, states, strict=True):
        set_attributes(node, attributes)


class _Soup:
    """All nodes of a BeautifulSoup tree, made before any is linked, since their chain is too long for recursion."""

    def __init__(self, root: Any) -> None:
        self._nodes = _nodes(root) if hasattr(root, "contents") else [root]
        self.places = {id(node): place for place, node in enumerate(self._nodes)}

    def __reduce__(self) -> tuple[Any, ...]:
        shells = [(type(node), str.__str__(node) if isinstance(node, str) else None) for node in self._nodes]
        return _new_nodes, (shells,), [vars(node) for node in self._nodes], None, None, _link


def _new_nodes(shells: list[tuple[Any, str | None]]) -> list[Any]:
    return [object.__new__(kind) if text is None else str.__new__(kind, text) for kind, text in shells]


def _node(node: Any, pickler: Any) -> Any:
    root = [node, *node.parents][-1]
    if id(root) not in pickler.by_content:
        pickler.by_content[id(root)] = _Soup(root)
    soup = pickler.by_content[id(root)]
    return operator.getitem, (soup, soup.places[id(node)])


def _callbacks(registry: Any, pickler: Any) -> Any:
    """matplotlib drops them, and a colour bar would no longer follow its image. Only a window sends the events."""
    state = registry.__getstate__()
    for signal, proxies in registry.callbacks.items():
        if not str(signal).endswith("_event"):
            state["callbacks"][signal] = {number: call for number, proxy in proxies.items() if (call := proxy())}
    return object.__new__, (type(registry),), state


def _whole(value: Any, pickler: Any) -> Any:
    return by_attributes(value, vars(value))


def _formula_part(value: Any, pickler: Any) -> Any:
    """patsy refuses pickling only because it has no format that would suit its other versions."""
    return _whole(value, pickler) if "__getstate__" in vars(type(value)) else NotImplemented


REDUCERS: Reducers = {
    "lxml._Element": _element,
    "lxml._ElementTree": lambda tree, _: (operator.methodcaller("getroottree"), (tree.getroot(),)),
    "PIL.Image": _picture,
    # Its pen cannot be saved, and has done its work.
    "qrcode.PilImage": lambda code, _: by_attributes(code, vars(code) | {"_idr": None}),
    "matplotlib.CallbackRegistry": _callbacks,
    "bs4.PageElement": _node,
    "bs4.TreeBuilder": lambda builder, _: by_attributes(builder, vars(builder) | {"parser": None}),
    # Their own pickles turn arrays into base64 and part a trace from its figure.
    "plotly.BaseFigure": _whole,
    "plotly.BasePlotlyType": _whole,
    # Its own pickle works the formula out again, on data that may have changed since the fit.
    "statsmodels.ModelData": _whole,
    "patsy.*": _formula_part,
}
