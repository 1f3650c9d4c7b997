"""Reads a sheet as an electrician would: by following its lines from symbol to symbol."""

import re
from collections import defaultdict
from xml.etree import ElementTree

SVG = "{http://www.w3.org/2000/svg}"
_TURNS = {
    "": lambda x, y: (x, y),
    "rotate(90)": lambda x, y: (-y, x),
    "rotate(-90)": lambda x, y: (y, -x),
    "scale(-1 1)": lambda x, y: (-x, y),
}
_COUPLER = ((-40, -50), (-40, 50), (40, -50), (40, 50))
_PINS = {
    "npn": ((12, -30), (-24, 0), (12, 30)),
    "pnp": ((12, 30), (-24, 0), (12, -30)),
    "comparator": ((-40, -20), (-40, 20), (50, 0)),
    "optocoupler": _COUPLER,
    "photomos": _COUPLER,
    "end": ((0, 0),),
    "earth": ((0, 0),),
}


class Tracing:
    def __init__(self, svg):
        root = ElementTree.fromstring(svg)
        root.remove(root.find(f"{SVG}g[@class='frame']"))  # it is not zoomed, so its places may coincide
        self.texts = {(float(t.get("x")), float(t.get("y"))): t.text for t in root.iter(f"{SVG}text")}
        self._joined = {}
        for line in root.iter(f"{SVG}polyline"):
            points = [tuple(map(float, pair.split(","))) for pair in line.get("points").split()]
            for point in points:
                self._joined[self.node(point)] = self.node(points[0])
        self.symbols = []  # name, centre and the nodes at its pins
        for use in root.iter(f"{SVG}use"):
            name = use.get("href").split("-", 1)[1].replace("-", " ")
            x, y, turn = re.fullmatch(r"translate\((\S+) (\S+)\) ?(.*)", use.get("transform")).groups()
            x, y = float(x), float(y)
            pins = (_TURNS[turn](*pin) for pin in _PINS.get(name, ((-24, 0), (24, 0))))
            self.symbols.append((name, (x, y), [self.node((x + dx, y + dy)) for dx, dy in pins]))

    def node(self, point):
        while (other := self._joined.setdefault(point, point)) != point:
            point = other
        return point

    def near(self, centre, count=1):
        """The labels closest to a place."""
        x, y = centre
        return [
            self.texts[at]
            for at in sorted(self.texts, key=lambda at: abs(at[0] - x) + abs(at[1] - y))[:count]
        ]

    def rungs(self):
        """Each path from one named net to another, once in each direction."""
        nets = {nodes[0]: "earth" for name, _, nodes in self.symbols if name == "earth"}
        for x, y in list(self._joined):
            if name := self.texts.get((x - 9, y + 5)) or self.texts.get((x + 9, y + 5)):
                nets[self.node((x, y))] = name
        leaving = defaultdict(list)
        for name, (x, y), nodes in self.symbols:
            if name not in ("earth", "suppressor"):
                label = next(
                    filter(
                        None, (self.texts.get((x + dx, y + dy)) for dx, dy in ((0, -21), (0, -13), (26, -4)))
                    )
                )
                pins = [self.texts.get((x + dx, y + 14)) for dx in (-20, 20)]
                leaving[nodes[0]].append(((x, y), (name, label, *pins), nodes[1]))
                leaving[nodes[1]].append(((x, y), (name, label, *pins[::-1]), nodes[0]))
        for start, net in nets.items():
            for place, symbol, node in leaving[start]:
                path = [net, symbol]
                while node not in nets:
                    ((place, symbol, node),) = (step for step in leaving[node] if step[0] != place)
                    path.append(symbol)
                yield (*path, nets[node])
