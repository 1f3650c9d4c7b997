# The box has already told faults from passing symptoms, so its alarms need no `for`.
# nrs08_alarm_info carries each alarm's gravity, cause and remedy.

groups:
  - name: nrs08
    rules:
      - alert: Nrs08WrongSide
        expr: nrs08_alarm_info{wrong_side="true"}
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.station }} {{ $labels.subject }}: the bar may be lit with the exit signal closed"

      - alert: Nrs08BoxUnreachable
        expr: up{job="nrs08"} == 0
        for: 1m
        labels: {severity: major}
        annotations:
          summary: "{{ $labels.instance }} does not answer: its indicators are not being watched"

      - alert: Nrs08LineUnreachable
        expr: max by (line) (up{job="nrs08"}) == 0 and count by (line) (up{job="nrs08"}) > 1
        for: 1m
        labels: {severity: major}
        annotations:
          summary: "No box on line {{ $labels.line }} answers: suspect the network"

      - alert: Nrs08ControllerDown
        expr: nrs08_up == 0
        for: 30s
        labels: {severity: major}
        annotations:
          summary: "{{ $labels.station }}: the controller is not running, so no indicator can show the bar"

      - alert: Nrs08IndicatorFault
        expr: nrs08_alarm_info{kind=~"bar_lamp|flashing_lamp|flasher|lamps_steady|lamps_unproved|rmi_stuck_down|link_lost|inputs_dead|scan_stalled"}
        labels: {severity: major}
        annotations:
          summary: "{{ $labels.station }} {{ $labels.subject }}: {{ $labels.kind }}"

      # Every other kind, so that one added by a later release is not missed.
      - alert: Nrs08Alarm
        expr: >-
          nrs08_alarm_info{wrong_side!="true",
          kind!~"bar_lamp|flashing_lamp|flasher|lamps_steady|lamps_unproved|rmi_stuck_down|link_lost|inputs_dead|scan_stalled"}
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.station }} {{ $labels.subject }}: {{ $labels.kind }}"

      # Also catches alarms that come and go between two scrapes.
      - alert: Nrs08AlarmRecurs
        expr: increase(nrs08_alarms_raised_total[1h]) > 4.5
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.station }}: {{ $labels.kind }} keeps coming back"

      - alert: Nrs08Restarting
        expr: resets(nrs08_uptime_seconds[30m]) > 2
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.station }}: the controller keeps restarting"

      # An example figure: use the electrical life of your relay at your load.
      - alert: Nrs08RelayWorn
        expr: nrs08_relay_operations_total > 100000
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.station }} {{ $labels.indicator }}: {{ $labels.relay }} is due for inspection"
