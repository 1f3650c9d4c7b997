"""Supervision's figures: run it on a quiet machine. Exits 1 at a missed limit."""

import argparse
import functools
import random
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from contextlib import ExitStack
from pathlib import Path

from nrs08.observe.recorder.records import Entry, Step, to_json, utc_text
from nrs08_hil.benchmark.case import Case
from nrs08_hil.benchmark.measure import measure, service
from tests.observe.recorder.history import NOON_MS, History
from tests.observe.recorder.years import A_DAY, make_years
from tests.observe.supervision.box import E1, RCR, Box
from tests.stations import indicator
from tests.waiting import wait_until

NRS08 = (sys.executable, "-m", "nrs08")
CROWDS = {"no panel": None, "20 pages": 0.2, "20 clients flat out": 0}  # the mean pause between requests
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
ROUTES = ("", "healthz", "metrics", "api/status", "api/events", "api/alarms", "api/hour?since={}")
HOUR_MS = 3_600_000
PEAK = """
import sys
from nrs08.cli import main
status = main()
print(*(line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line))
sys.exit(status)
"""


def panel(folder, samples):
    """Red to RMI off with the panel under load. The loads take turns, so all meet the same machine."""
    rates = {name: [] for name in CROWDS}
    with ExitStack() as stack:

        def launcher(name, case, station, port):
            stack.close()
            if CROWDS[name] is not None:
                server = stack.enter_context(
                    subprocess.Popen([*NRS08, "panel", station, "--port", "0"], **PIPES)
                )
                stack.callback(server.kill)
                url = server.stdout.readline().split()[-1]
                words = [sys.executable, "-m", "tests.observe.supervision.crowd", url, str(CROWDS[name])]
                crowd = subprocess.Popen(words, **PIPES)
                stack.callback(lambda: rates[name].append(float(crowd.communicate()[0])))
            return service(case, station, port)

        case = Case(12, 2)
        launchers = {name: functools.partial(launcher, name) for name in CROWDS}
        figures = measure(case, launchers, folder / "panel", samples=samples)
    print(f"{case}, {samples} reds each")
    growths = {
        name: each.quantile_ms(0.95) / figures["no panel"].quantile_ms(0.95) - 1
        for name, each in figures.items()
    }
    for name, each in figures.items():
        print(
            f"  {name}: p50 {each.quantile_ms(0.5):.2f} ms, p95 {each.quantile_ms(0.95):.2f} ms"
            f" ({growths[name]:+.0%}), at least {min(rates[name], default=0):.0f} answers a second,"
            f" service {each.memory_mb:.0f} MB"
        )
    return max(growths.values()) < 0.25 and min(rates["20 pages"]) > 50


def records(folder, count):
    """Twelve signals that each change twice a second: far busier than any station."""
    history = History(folder, *map(indicator, range(12)), "[recorder]\nmax_mb = 10000\n").start()
    second = []  # one train's entries, which then repeat
    history.trains(2).recorder._put = second.append
    history.trains(1)
    peaks_mb, shift_ms = [], 0
    for goal in (count // 10, count):
        while history.writer.head[0] < goal:
            for _ in range(100):
                for entry in second:
                    history.writer.put(shifted(entry, shift_ms))
                shift_ms += 1000
            history.writer.flush()
        elapsed_s, out = timed(sys.executable, "-c", PEAK, "audit", history.path)
        peaks_mb.append(int(out.split()[-1]) / 1000)
        made, size_mb = history.writer.head[0], history.database.stat().st_size / 1e6
        print(f"{made} records, {size_mb:.0f} MB: audit {elapsed_s:.1f} s in {peaks_mb[-1]:.1f} MB")
    history.writer.flush(is_last=True)
    since_ms = NOON_MS + shift_ms / 2
    span = ("--since", utc_text(since_ms), "--until", utc_text(since_ms + 3_600_000))
    elapsed_s, out = max(timed(*NRS08, "log", history.path, "--signal", "S7", *span) for _ in range(3))
    print(f"  log of a signal's hour: {len(out.splitlines()) - 1} lines, {elapsed_s:.2f} s at worst of 3")
    return elapsed_s < 1 and peaks_mb[1] < 1.2 * peaks_mb[0]


def shifted(entry, shift_ms):
    step = Step.parse(entry.data)
    step = step._replace(sampled_ms=step.sampled_ms + shift_ms, quiet_until_ms=step.quiet_until_ms + shift_ms)
    return Entry(entry.utc_ms + shift_ms, entry.monotonic_ms + shift_ms, *entry[2:5], to_json(step.stored))


def years(folder, count):
    """Each reader's first answer, at best of three, on a day's records and on `count`."""
    figures = []
    for size in (A_DAY, count):
        (place := folder / f"years-{size}").mkdir(exist_ok=True)
        history = make_years(place, size)
        ((last_ms,),) = history.ask("SELECT max(utc_ms) FROM records")
        rounds = [dict(readers(history, last_ms - 6 * HOUR_MS)) for _ in range(3)]
        figures.append({name: min(each[name] for each in rounds) for name in rounds[0]})
    print(f"{A_DAY} records, and {count} in {history.database.stat().st_size / 1e6:.0f} MB")
    day, full = figures
    for name, (elapsed_s, peak_mb) in full.items():
        print(
            f"  {name}: {day[name][0]:.3f} s and {elapsed_s:.3f} s,"
            f" {elapsed_s / day[name][0]:.1f} times as long, in {peak_mb:.0f} MB"
        )
    return all(elapsed_s < 10 * day[name][0] and peak_mb < 100 for name, (elapsed_s, peak_mb) in full.items())


def readers(history, since_ms):
    """Gives each one's name, with its time and the most memory that its process has held."""
    span = ("--since", utc_text(since_ms), "--until", utc_text(since_ms + HOUR_MS))
    for name, *options in (("log",), ("report", "--out", history.path.with_name("report.html"))):
        elapsed_s, out = timed(sys.executable, "-c", PEAK, name, history.path, *span, *options)
        yield f"{name} of an hour", (elapsed_s, int(out.split()[-1]) / 1000)
    with subprocess.Popen([*NRS08, "panel", history.path, "--port", "0"], **PIPES) as server:
        try:
            url = server.stdout.readline().split()[-1]
            ask(f"{url}catalogue.js")  # waits for the server to start
            for route in ROUTES:
                time.sleep(0.05)  # or the panel's pacing of its answers would be measured
                started = time.monotonic()
                while b'"pending"' in (body := ask(url + route.format(since_ms))) and route:
                    pass
                elapsed_s = time.monotonic() - started
                assert b'"problem_coded"' not in body, body
                peak_kb = Path(f"/proc/{server.pid}/status").read_text().split("VmHWM:")[1].split()[0]
                yield f"/{route.partition('?')[0]}", (elapsed_s, int(peak_kb) / 1000)
        finally:
            server.kill()


def ask(url):
    try:
        with urllib.request.urlopen(url) as answer:
            return answer.read()
    except urllib.error.HTTPError as error:
        if error.code != 503:  # which says that the service is stopped
            raise
        return error.read()


def kills(folder, count):
    """An input changes every 50 ms, so the age of the last record is what the kill lost."""
    losses_s, passed = [], 0
    with Box(folder / "kills") as box:
        for run in range(count):
            process = box.start()
            wait_until(lambda run=run: len(box.records("start")) > run)
            end_s = time.monotonic() + random.uniform(1, 2)
            while time.monotonic() < end_s:
                box.module.set_inputs({E1: not box.module.input(E1), RCR: random.random() < 0.1})
                time.sleep(0.05)
            process.kill()
            killed_s = time.monotonic()
            process.wait()
            losses_s.append(killed_s - box.records("step")[-1].monotonic_ms / 1000)
            passed += subprocess.run([*NRS08, "audit", box.path], capture_output=True).returncode == 0
    print(f"{count} kills: {passed} audits passed, at most {max(losses_s):.2f} s of records lost")
    return passed == count and max(losses_s) < 1


def timed(*command):
    started = time.monotonic()
    out = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return time.monotonic() - started, out


if __name__ == "__main__":
    sizes = {panel: 1000, records: 1_000_000, years: 12_000_000, kills: 30}
    parser = argparse.ArgumentParser(description=__doc__)
    for part, size in sizes.items():
        parser.add_argument(f"--{part.__name__}", type=int, default=size, help=f"default {size}; 0 skips it")
    parser.add_argument("--folder", type=Path, help="keeps the files of --years for the next run")
    arguments = vars(parser.parse_args())
    with tempfile.TemporaryDirectory() as name:
        folders = dict.fromkeys(sizes, Path(name)) | {years: arguments["folder"] or Path(name)}
        folders[years].mkdir(exist_ok=True)
        held = [part(folders[part], size) for part in sizes if (size := arguments[part.__name__])]
    sys.exit(not all(held))
