from argparse import ArgumentParser, Namespace
from collections import Counter

from nrs08.cli.dispatch import Exit
from nrs08.files.words import _
from nrs08.site.host.box import Computer, Level
from nrs08.site.host.doctor import examine
from nrs08.site.host.layout import STATION, require_installable
from nrs08.station import load_station


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "station", nargs="?", default=STATION, help=_("the station file (default: %(default)s)")
    )


def run(arguments: Namespace) -> int:
    station = load_station(arguments.station)
    require_installable(station)
    counts: Counter[Level] = Counter()
    for finding in examine(station, Computer()):
        print(finding)
        counts[finding.level] += 1
    print(
        _("\nGood: {good}. Warnings: {warnings}. Failures: {failures}.").format(
            good=counts[Level.OK], warnings=counts[Level.WARN], failures=counts[Level.FAIL]
        )
    )
    return Exit.FAILED if counts[Level.FAIL] else Exit.GOOD
