"""Draws the two state machines in Mermaid. `make generate` puts each into its page of the docs."""

import re
import sys
from collections.abc import Callable
from pathlib import Path

from nrs08.core.machine import ASPECTS, CONFIRMED, MACHINE, RAISING
from nrs08.vital.link.states import TABLE


def state_diagram() -> str:
    """The core's. States that share their arrows are drawn in one box, which stands for all of them."""
    down = set(MACHINE.states) - RAISING
    boxes = {
        frozenset(MACHINE.states): "any",
        frozenset(down): "down",
        RAISING | {CONFIRMED}: "open",
    }
    arrows: dict[tuple[str, str], tuple[str, list[str]]] = {}
    for trigger, event in MACHINE.events.items():
        sources: dict[tuple[str, str], set[str]] = {}
        for source, transitions in event.transitions.items():
            for each in transitions:
                guard = " ".join(str(condition.func) for condition in each.conditions)
                sources.setdefault((str(each.dest), guard), set()).add(source)
        for arrow, states in sources.items():  # fails if an arrow comes to leave any other set of states
            arrows.setdefault(arrow, (boxes[frozenset(states)], []))[1].append(trigger)

    lines = ["flowchart LR", 'any(["any state"])']
    for box, title, states in (("down", "RMI down", down - {CONFIRMED}), ("up", "RMI up", set(RAISING))):
        nodes = [f'    {_node(state)}["{state}: {ASPECTS[state]}"]' for state in sorted(states, key=_order)]
        lines += [f'subgraph {box}["{title}"]', *nodes, "end"]
    lines += [f'{_node(CONFIRMED)}(["{CONFIRMED}"])', f'open(["{CONFIRMED}, or RMI up"])']
    lines += [f"{_node(CONFIRMED)} -.- open"]
    for state, guard in sorted(arrows, key=lambda arrow: _order(arrow[0])):
        origin, triggers = arrows[state, guard]
        words = "<br>".join(", ".join(triggers[start : start + 3]) for start in range(0, len(triggers), 3))
        words += f"<br>if {guard}" if guard else ""
        lines.append(f'{origin} -- "{words}" --> {_node(state)}')
    return _fenced(lines)


def link_diagram() -> str:
    arrows: dict[tuple[str, str], list[str]] = {}
    for (source, outcome), state in TABLE.items():
        arrows.setdefault((source, state), []).append(outcome)
    lines = [f"{source} --> {state}: {', '.join(outcomes)}" for (source, state), outcomes in arrows.items()]
    return _fenced(["stateDiagram-v2", "[*] --> clearing", *lines])


DIAGRAMS: dict[str, Callable[[], str]] = {"flowchart LR": state_diagram, "stateDiagram-v2": link_diagram}


def with_diagram(page: str) -> str:
    for heading, draw in DIAGRAMS.items():
        page = re.sub(f"```mermaid\n{heading}.*?```", draw(), page, count=1, flags=re.DOTALL)
    return page


def _node(state: str) -> str:
    return f"s_{state.replace('|', '_')}"


def _order(state: str) -> tuple[int, str]:
    return int(state.split("|")[0]) if state[0].isdigit() else 99, state


def _fenced(lines: list[str]) -> str:
    return "\n".join(["```mermaid", lines[0], *(f"    {line}" for line in lines[1:]), "```"])


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        path.write_text(with_diagram(path.read_text(encoding="utf-8")), encoding="utf-8")
