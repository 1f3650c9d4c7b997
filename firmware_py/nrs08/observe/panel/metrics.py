"""The status in Prometheus's text format. What is not known has no sample."""

from collections.abc import Iterable, Iterator
from typing import Any

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from nrs08.core import Aspect
from nrs08.observe.alarms.kinds import Kind
from nrs08.observe.supervision.status import ServiceState

Samples = Iterable[tuple[tuple[str, ...], float | None]]


def render(status: dict[str, Any]) -> bytes:
    return generate_latest(_Collector(status))


class _Collector:
    def __init__(self, status: dict[str, Any]) -> None:
        self._status = status

    def collect(self) -> Iterator[Metric]:
        status, family = self._status, self._family
        is_running = status["service"] == ServiceState.RUNNING
        yield family(
            "up", "Whether the controller is scanning and its status is fresh.", "", [((), is_running)]
        )
        if status["version"] is None:
            return
        yield family(
            "info",
            "The running release and station file.",
            "version sha256",
            [((status["version"], status["sha256"]), 1)],
        )
        yield family("uptime_seconds", "Time since the service started.", "", [((), status["uptime_s"])])
        yield family("bell", "Whether an alarm waits to be silenced.", "", [((), status["bell"])])
        yield family("alarms", "How many alarms are active.", "", [((), len(status["alarms"]))])
        yield family(
            "alarm",
            "1 for each active alarm.",
            "kind subject",
            (((alarm["kind"], alarm["subject"]), 1) for alarm in status["alarms"]),
        )
        yield family(
            "alarm_info",
            "1 for each active alarm, with its gravity and its words.",
            "kind subject wrong_side cause_en action_en cause_es action_es",
            (
                (
                    (
                        *(alarm["kind"], alarm["subject"], str(alarm["wrong_side"]).lower()),
                        *(alarm[language][part] for language in ("en", "es") for part in ("cause", "action")),
                    ),
                    1,
                )
                for alarm in status["alarms"]
            ),
        )
        yield family(
            "alarms_raised_total",
            "Alarms raised since the service started.",
            "kind",
            (((kind.value,), status["alarms_raised"].get(kind, 0)) for kind in Kind),
        )
        yield family(
            "recorder_writing", "Whether the recorder can write.", "", [((), status["recorder"]["writing"])]
        )
        age_s = (status["backup"] or {}).get("age_s")
        yield family("backup_age_seconds", "Time since the last backup was made.", "", [((), age_s)])
        if is_running:
            yield from self._equipment()
            yield from self._indicators()

    def _equipment(self) -> Iterator[Metric]:
        for name, text, label, group, key in (
            ("link_up", "Whether the I/O device answers and obeys.", "device", "links", "up"),
            ("flasher_working", "Whether the flasher is seen to work.", "flasher", "flashers", "working"),
            ("supply_present", "Whether the supply is present.", "supply", "supplies", "present"),
        ):
            yield self._family(
                name, text, label, (((each["name"],), each[key]) for each in self._status[group])
            )

    def _indicators(self) -> Iterator[Metric]:
        family, counters = self._family, self._status["counters"] or {}
        indicators = {(each["signal"], each["name"]): each for each in self._status["indicators"]}
        yield family(
            "aspect",
            "1 for what the driver sees.",
            "signal indicator aspect",
            (
                ((*names, aspect), each["aspect"] == aspect)
                for names, each in indicators.items()
                for aspect in (*map(str, Aspect), "unknown")
            ),
        )
        for name, text, key in (
            ("aspect_proved", "Whether a proving input vouches for the aspect.", "proved"),
            ("rmi", "Whether RMI is commanded up.", "rmi"),
        ):
            yield family(
                name, text, "signal indicator", ((names, each[key]) for names, each in indicators.items())
            )
        for name, text, label, parts, unit in (
            ("relay_operations_total", "Pick-ups of the relay.", "relay", ("rmi", "rcr"), "operations"),
            ("lamp_seconds_total", "Time the aspect has been shown.", "lamp", ("bar", "flashing"), "seconds"),
        ):
            samples = (
                ((*names, part), counters.get(names[1], {}).get(f"{part}_{unit}"))
                for names in indicators
                for part in parts
            )
            yield family(name, text, f"signal indicator {label}", samples)

    def _family(self, name: str, text: str, labels: str, samples: Samples) -> Metric:
        kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
        family = kind(f"nrs08_{name}", text, labels=["station", *labels.split()])
        for values, value in samples:
            if value is not None:
                family.add_metric([self._status["station"], *values], float(value))
        return family
