"""The product's own panel, started as the separate process it is."""

import re
from pathlib import Path

from nrs08_hil.attach.process import ControllerProcess, nrs08_words
from nrs08_hil.scenario.model import Upset

_URL = re.compile(r"http://127\.0\.0\.1:\d+")


class PanelProcess(ControllerProcess):
    def __init__(self, station: Path) -> None:
        words = [*nrs08_words("panel", station), "--port", "0"]
        super().__init__(words, station.with_name("panel.log"), station)
        self._url: str | None = None
        self.upset(Upset.START)

    def url(self) -> str | None:
        """None until it has said where it listens."""
        if self._url is None and (found := _URL.search(self.log())):
            self._url = f"{found[0]}/"
        return self._url
