"""The database's tables, and what its header says.

`data` is JSON. So is `setup`, with the station's text, timing and indicators; `digest` is its SHA-256.
`head` has the last record's number and hash, and the counters, which are outside the chain of hashes.
Only a mended file has `holes`: the `first` and `last` numbers of each lost stretch.
"""

FORMAT = 1
APPLICATION_ID = 0x4E525338  # "NRS8"
PAGE_BYTES = 4096
COLUMNS = "utc_ms, monotonic_ms, kind, signal, subject, data"
# A query must repeat one of these word for word to be served by its index.
LANDMARKS = "kind IN ('start', 'pruned')"
STEPS = "kind = 'step'"
EVENTS = "kind != 'step'"
ALARMS = "kind = 'alarm'"
ALARM_KEY = "substr(data, 1, instr(data, ',')) || subject"  # an alarm's data begins with its kind
LATER_INDEXES = f"""
CREATE INDEX IF NOT EXISTS events ON records (kind) WHERE {EVENTS};
CREATE INDEX IF NOT EXISTS alarms ON records ({ALARM_KEY}) WHERE {ALARMS};
CREATE INDEX IF NOT EXISTS steps ON records (subject) WHERE {STEPS};
"""
"""Release 0.2.0 had none of these. A file without them gives the same answers, more slowly."""
SCHEMA = f"""
CREATE TABLE records (
    number INTEGER PRIMARY KEY,
    utc_ms INTEGER NOT NULL,
    monotonic_ms REAL NOT NULL,
    kind TEXT NOT NULL,
    signal TEXT NOT NULL,
    subject TEXT NOT NULL,
    data TEXT NOT NULL,
    hash BLOB NOT NULL
);
CREATE INDEX by_time ON records (utc_ms);
CREATE INDEX landmarks ON records (number) WHERE {LANDMARKS};
{LATER_INDEXES}
CREATE TABLE setups (digest TEXT PRIMARY KEY, last_start INTEGER NOT NULL, setup TEXT NOT NULL);
CREATE TABLE head (
    number INTEGER NOT NULL,
    hash BLOB NOT NULL,
    running_at_utc_ms INTEGER,
    counters TEXT NOT NULL
);
INSERT INTO head VALUES (0, zeroblob(32), NULL, '{{}}');
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT};
"""
