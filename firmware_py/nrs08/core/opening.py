"""Timing rules 1 to 5: whether the exit signal counts as open. Unless it does, RMI is down."""

from nrs08.core.values import NEVER, Inputs, Timing

RUN_SAMPLES = 3
"""Two samples could each catch a different lamp-test pulse, however far apart they are."""


class Run:
    """Each lamp has its own, or a test of green and a test of yellow would add up to an opening."""

    __slots__ = ("began_ms", "samples", "span_ms")

    def end(self, span_ms: float) -> None:
        """The next run must last that long."""
        self.samples, self.began_ms, self.span_ms = 0, NEVER, span_ms


class Opening:
    __slots__ = ("confirmed_ms", "green", "sampled_ms", "timing", "yellow")

    def __init__(self, timing: Timing) -> None:
        self.timing = timing
        self.sampled_ms = NEVER
        self.green, self.yellow = Run(), Run()
        self.erase()

    def erase(self) -> None:
        """A lamp that is on from here was not seen to come on, and may be out behind a slow sensor."""
        self.green.end(self.timing.after_red_ms)
        self.yellow.end(self.timing.after_red_ms)
        self.confirmed_ms = NEVER

    def is_stale(self, now_ms: float) -> bool:
        """Rule 5. A date in the future, or one that is no number, is as bad as an old one."""
        return not 0 <= now_ms - self.sampled_ms < self.timing.stale_ms

    def is_open(self, now_ms: float) -> bool:
        """Rule 3."""
        return now_ms - self.confirmed_ms <= self.timing.hold_ms

    def take(self, now_ms: float, inputs: Inputs, sampled_ms: float) -> None:
        """Take in a sample that was requested at `sampled_ms` and is in hand at `now_ms`."""
        is_new = sampled_ms > self.sampled_ms
        self.sampled_ms = sampled_ms
        if inputs.red:  # rule 4
            self.erase()
        for run, is_lit in ((self.green, inputs.e1), (self.yellow, inputs.e2)):
            if not is_lit:  # rule 1
                run.end(self.timing.confirm_ms)
            elif is_new and not inputs.red:  # rule 2
                if run.samples == 0:
                    # The lamp was read at some instant between request and reply. Starting at the
                    # reply and ending at a request, a slow link cannot stretch a short pulse.
                    run.began_ms = now_ms
                run.samples = min(run.samples + 1, RUN_SAMPLES)
                if run.samples == RUN_SAMPLES and sampled_ms - run.began_ms >= run.span_ms:
                    self.confirmed_ms = sampled_ms
