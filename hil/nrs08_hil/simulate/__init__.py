"""The shipped service in virtual time, against a random station that a seed describes.

What a seed draws: `stations`, `traffic`, `faults`, `habits`, `edits`.
What runs: `agenda`, `process`, `service`, `links`, `pins`, `disk`, `box`; `world` joins them.
What judges its `history`: `printed_times`, `allowances`, `indicator_facts`, `judge_coils`,
`judge_store`, `alarm_causes`, `alarms_due`. The rules for RMI itself are in `nrs08_hil.judge`.
"""
