"""All that the judges allow beyond the times that `nrs08 check` prints, each with its reason."""

TICK_MS = 1
"""On every limit: threads wake up to 0.02 ms late for each frame, and scan times are printed rounded."""

RELAY_MS = 20
"""The longest that a relay takes to move. `check` leaves it out, and only alarms have to wait for it."""

TURN_MS = 50
"""The alarms are looked at this often."""

RETRY_MS = 1000
"""An absent device is tried again within this time, after a silence that lets its dead-man run out."""

ARMING_SCANS = 6
"""Outputs off and read back, up to five settings, off again and two checks: this many scans' frames."""

USUAL_SETUP, SETTING_SCANS = 3, 1.5
"""Each lasting setting beyond the usual may be read, written and read again, at two frames to a scan."""

SILENCE_MS = 400
"""How much longer than its dead-man's time a module may be left in silence, to be sure that it let go."""

FAILING_TURNS = 5
"""A failing link gets this many turns, with one timeout for each device in each. That is less than `check`
prints, which is for a module that fails in the worst way at every frame, and longer than most runs."""

LAG_MS = 200
"""An off that does not show in the read-back is repeated for this long, before the link counts as failing."""

ANNOUNCED_MS = 2500
"""Slowness and chatter take this long to tell from a passing upset. Any other fault that takes the bar from
an open signal has its alarm within twice the time for lost inputs."""

MOST_QUEUED = 3
"""Requests that a new one may find ahead of it in a slow unit: a question, its retry, and an off."""

SYNC_MS = 8
"""The longest that a healthy disk takes over a sync."""

STORING_MS = 24 * SYNC_MS
"""For a latch to be stored: its own write, behind the two of a reset and the next look, at six syncs each."""

LOOK_MS = 500
"""The service looks at its store this often."""

RIPPLE_GAP_MS = 2  # a sensor with ripple is off for this long at each zero crossing of the mains
SENSOR_MS = 250  # the slowest current sensor
PULSE_MS, ALIVE_MS = 250, 1000  # a phase of `alive`, and how long it may stand still
DEAD_MS = 350  # readings that do not count have their alarm after this long, and three scans
USUAL_FLASHES = (45, 80)
"""A minute. `check` warns of what one lost frame does to these rates, and says nothing of others."""

TEST_MS = 800
"""An order to test a bar lasts this long here, so that a run sees it expire."""
