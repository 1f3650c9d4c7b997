"""Finds a channel that has drifted, and so takes lamp tests for openings. That shows harmlessly at red."""

_REMEMBERED = 4  # pulses. One alone is no finding, since a lost reading can join two tests


class Pulses:
    """Those of one input that begin and end within a red."""

    __slots__ = ("is_wrong", "remembered", "was_off")

    def __init__(self) -> None:
        self.remembered = 0  # for how many more a wrong one is, however far apart they come
        self.interrupt()

    def interrupt(self) -> None:
        self.was_off = False  # since red came
        self.is_wrong: bool | None = None  # None between pulses

    def take(self, is_red: bool, is_on: bool, is_wrong: bool) -> bool:
        """Whether a second wrong one has just ended. Each is judged at its last sample."""
        is_second = False
        if not is_red:
            self.interrupt()
        elif is_on:
            self.is_wrong = is_wrong if self.was_off else None
        else:
            if self.is_wrong is not None:
                is_second = self.is_wrong and self.remembered > 0
                self.remembered = _REMEMBERED if self.is_wrong else max(0, self.remembered - 1)
            self.was_off, self.is_wrong = True, None
        return is_second
