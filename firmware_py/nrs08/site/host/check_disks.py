"""Checks of the state folder, the root and the backups."""

import os
import shutil
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from nrs08.files.words import _
from nrs08.model import Station
from nrs08.observe.supervision.last_backup import PERIOD_S, backup_status
from nrs08.site.backup.standing import backup_lines
from nrs08.site.host.box import READ, WRITE, Computer, Finding, Level
from nrs08.site.host.layout import BACKUP_TRIGGERS, PANEL_USER, REINSTALL, STATE_DIR, STICK, USER
from nrs08.vital.store.disk import Disk

_SPARE_MB = 100  # beyond the records: for the journal, and one more release


def state_folder(station: Station, box: Computer) -> Iterator[Finding]:
    folder = box.path(STATE_DIR)
    missing = [_("user {user}").format(user=user) for user in (USER, PANEL_USER) if box.account(user) is None]
    if missing or not folder.is_dir():
        yield Finding(
            Level.FAIL, _("there is no {name}").format(name=_(" or ").join(missing) or STATE_DIR), REINSTALL
        )
        return
    if not os.access(folder, os.R_OK | os.X_OK):
        yield Finding(
            Level.WARN,
            _("{state_dir} could not be checked").format(state_dir=STATE_DIR),
            _("run this with sudo"),
        )
        return
    wrong, used_bytes = [], 0
    for name in (STATE_DIR, *box.glob(f"{STATE_DIR}/**/*")):
        if name.is_relative_to(STATE_DIR / "lost+found"):  # a partition's own
            continue
        try:
            used_bytes += box.path(name).stat().st_size
            if not _rightly_shared(box, name):
                wrong.append(name)
        except FileNotFoundError:  # the service's drafts come and go
            continue
    if wrong:
        fact = _("{path} must be writable by {user}, and only readable by {panel_user}").format(
            path=wrong[0], user=USER, panel_user=PANEL_USER
        )
        yield Finding(
            Level.FAIL, fact, f"sudo chown -R {USER}: {STATE_DIR}; sudo chmod -R u+rwX,g=rX,o= {STATE_DIR}"
        )
    else:
        yield Finding(
            Level.OK,
            _("{state_dir} is the controller's, and the panel can only read it").format(state_dir=STATE_DIR),
        )

    free_mb = shutil.disk_usage(folder).free / 2**20
    if os.statvfs(folder).f_flag & os.ST_RDONLY:
        yield Finding(
            Level.FAIL,
            _("{state_dir} is mounted read-only").format(state_dir=STATE_DIR),
            _("reboot; if it stays so, replace the card"),
        )
    elif Disk().is_in_memory(folder):
        fact = _("{state_dir} would be emptied by a reboot, so no bar is given").format(state_dir=STATE_DIR)
        fix = _("turn the overlay off, or mount a partition there and boot with overlayroot=tmpfs:recurse=0")
        yield Finding(Level.FAIL, fact, fix)
    elif free_mb < max(station.recorder.max_mb - used_bytes / 2**20, 0) + _SPARE_MB:
        fix = _("free some space, or lower max_mb in [recorder]")
        yield Finding(
            Level.WARN,
            _("only {free_mb:.0f} MB are free, too few for the records to grow").format(free_mb=free_mb),
            fix,
        )


def _rightly_shared(box: Computer, name: Path) -> bool:
    is_data = box.path(name).is_file() or box.path(name).is_dir()
    panel_reads = box.allows(PANEL_USER, READ, name) or not is_data
    return box.allows(USER, WRITE, name) and panel_reads and not box.allows(PANEL_USER, WRITE, name)


def read_only_root(station: Station, box: Computer) -> Iterator[Finding]:
    """`state_folder` has failed a state that is read-only or in memory."""
    is_kept = {}  # by mount point, where the last mount hides the others
    for line in box.text("/proc/self/mountinfo").splitlines():
        mount, system = (part.split() for part in line.split(" - ", 1))
        is_kept[Path(mount[4])] = "rw" in mount[5].split(",") and system[0] not in ("overlay", "tmpfs")
    home = next((path for path in (STATE_DIR, *STATE_DIR.parents) if path in is_kept), None)
    if home and is_kept[home] and not is_kept.get(Path("/"), True):
        yield Finding(Level.OK, _("the root is read-only, and the state is on a writable partition"))
    elif home == STATE_DIR and is_kept[home]:
        fact = _("the state has its own partition, but the root is writable")
        yield Finding(Level.WARN, fact, _("make the root read-only, as the installer's guide says"))


def backups(station: Station, box: Computer) -> Iterator[Finding]:
    """From what the last backup left in the state folder: a share that hangs would hang the doctor."""
    if not station.backup_folder:
        fix = _('plug in a stick labelled NRS08, and give the station file folder = "{path}" in [backup]')
        fact = _("the box makes no backups, so a spare would not know its latches and isolations")
        yield Finding(Level.WARN, fact, fix.format(path=STICK))
        return
    last = backup_status(replace(station, state_dir=box.path(STATE_DIR)))
    fact = " ".join(backup_lines(last))
    if last["fault"] or (last["age_s"] or 0) > 2 * PERIOD_S:
        yield Finding(Level.FAIL, fact, _("check the stick or the share, and run: sudo nrs08 backup"))
    elif last["time"] is None:
        yield Finding(Level.WARN, fact, _("accept the box, which then makes its first"))
    else:
        yield Finding(Level.OK, fact)
    for name in BACKUP_TRIGGERS:
        unit = box.systemd(name)
        if (unit.get("UnitFileState"), unit.get("ActiveState")) != ("enabled", "active"):
            yield Finding(Level.FAIL, _("{name} is not running").format(name=name), REINSTALL)
