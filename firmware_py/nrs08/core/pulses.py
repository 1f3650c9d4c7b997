"""Finds a channel that has drifted, and so takes lamp tests for openings. That shows harmlessly at red."""

_REMEMBERED = 4  # pulses. One alone is no finding, since a lost reading can join two tests


class Pulses:
    """Those of one input that begin and end while it is watched."""

    __slots__ = ("is_wrong", "remembered", "was_off")

    def __init__(self) -> None:
        self.remembered = 0  # for how many more a wrong one is, however far apart they come
        self.was_off = False  # since the watch began
        self.is_wrong: bool | None = None  # None between pulses

    def take(self, is_watched: bool, is_on: bool, is_wrong: bool = True) -> bool:
        """Whether a second wrong one has just ended. Each is judged at its last sample."""
        if is_watched and is_on:
            self.is_wrong = is_wrong if self.was_off else None
            return False
        is_second = False
        if is_watched and self.is_wrong is not None:
            is_second = self.is_wrong and self.remembered > 0
            self.remembered = _REMEMBERED if self.is_wrong else max(0, self.remembered - 1)
        self.was_off, self.is_wrong = is_watched, None
        return is_second
