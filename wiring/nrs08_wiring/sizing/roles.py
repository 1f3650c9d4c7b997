"""What a part can be for, and which facts the catalogue must then give."""

from typing import NamedTuple

from nrs08.files.words import N_


class Role(NamedTuple):
    name: str
    needs: str = ""  # keys
    mount: str = "rail"


_TIMES = "operate_ms release_ms"
_RELAY = f"coil fronts backs {_TIMES} low_volts high_volts ma amps"
_SENSOR = f"fronts low_ma high_ma most_turns {_TIMES}"
_TIMER = f"coil fronts {_TIMES} late_percent ma"
ROLES = {
    "relay": Role(N_("Relay"), _RELAY),
    "voltage_relay": Role(N_("Relay"), _RELAY),
    "voltage_input": Role(N_("Interface relay"), f"coil fronts {_TIMES} low_volts high_volts ma"),
    "test_filter": Role(N_("On-delay timer"), "coil fronts release_ms ma"),
    "rsa_timer": Role(N_("Safety timer"), _TIMER),
    "healthy_timer": Role(N_("Relay, slow to release"), _TIMER),
    "cyclic_timer": Role(N_("Cyclic timer"), "supply fronts ma"),
    "solid_state_relay": Role(N_("Solid-state relay"), f"coil fronts {_TIMES} ma amps"),
    "optocoupler": Role(N_("Optocoupler"), f"coil fronts {_TIMES} ma"),
    "exit_sensor": Role(N_("Sensor on the exit signal"), _SENSOR),
    "rsa_sensor": Role(N_("Open-signal sensor for RSA"), _SENSOR),
    "lamp_sensor": Role(N_("Current sensor"), _SENSOR),
    "lamp_monitor": Role(N_("Current monitor"), f"supply inputs fronts {_TIMES} ma"),
    "voltage_sensor": Role(N_("Voltage sensor"), f"supply fronts {_TIMES}"),
    "flasher": Role(N_("Safety flasher"), "supply outputs watts"),
    "module": Role(N_("Modbus I/O module"), "supply ma"),
    "supply_card": Role(N_("Field supply card"), "profile supply"),
    "bus_card": Role(N_("Bus supply card"), "profile supply bus_ma"),
    "input_card": Role(N_("Input card"), "profile inputs"),
    "output_card": Role(N_("Output card"), "profile outputs output_kind"),
    "end_card": Role(N_("End card"), "profile"),
    "gpio_board": Role(N_("GPIO interface board"), "supply ma"),
    "watchdog_card": Role(N_("Watchdog card"), "ma"),
    "computer": Role(N_("Raspberry Pi"), "supply ma"),
    "power_supply": Role(N_("Power supply"), "supply outputs"),
    "charger": Role(N_("Battery controller"), "supply outputs ma"),
    "battery": Role(N_("Battery"), "supply"),
    "transformer": Role(N_("Isolating transformer"), "supply outputs impedance_percent"),
    "insulation_monitor": Role(N_("Insulation monitor"), "supply inputs fronts high_volts ma"),
    "arrester": Role(N_("Surge arrester"), "outputs earth high_volts"),
    "isolator": Role(N_("Isolator"), "fronts"),
    "fast_fuse": Role(N_("Fuse"), "sizes blow_times blow_ms drop_volts"),
    "tap_fuse": Role(N_("Fuse, at the interlocking's strip"), "sizes blow_times", "outside"),
    "slow_fuse": Role(N_("Fuse"), "sizes"),
    "terminal": Role(N_("Distribution terminal")),
    "test_terminal": Role(N_("Cable terminal")),
    "earth_terminal": Role(N_("Earth terminal")),
    "button": Role(N_("Push button"), "fronts", "door"),
    "alarm_lamp": Role(N_("Alarm lamp"), "supply ma", "door"),
    "bell": Role(N_("Bell"), "supply ma", "door"),
    "enclosure": Role(N_("Enclosure"), "width_mm height_mm", "loose"),
    "rail": Role(N_("DIN rail, 35 mm"), "", "loose"),
    "duct": Role(N_("Wiring duct"), "width_mm", "loose"),
    "end_stop": Role(N_("End stop"), "width_mm", "loose"),
    "wire": Role(N_("Wire"), "", "loose"),
    "socket": Role(N_("Relay socket"), "", "loose"),
    "suppressor": Role(N_("Coil suppressor"), "", "loose"),
    "terminator": Role(N_("Terminator plug, which must be in the timer's side"), "", "loose"),
    "fuse_holder": Role(N_("Fuse holder"), "", "loose"),
    "converter": Role(N_("Isolated 24 V to 5.1 V converter, 5 A, with its USB-C lead"), "", "loose"),
    "case": Role(N_("DIN-rail case for the Raspberry Pi"), "", "loose"),
    "memory_card": Role(N_("High-endurance SD card, 16 GB or more"), "", "loose"),
    "clock": Role(N_("Real-time clock, with its cell"), "", "loose"),
    "ethernet_switch": Role(N_("Ethernet switch, fed from the battery-backed 24 V"), "", "loose"),
    "gateway": Role(N_("Ethernet to RS-485 gateway, fed from the battery-backed 24 V"), "", "loose"),
    "header_lead": Role(N_("40-way ribbon cable, for the Pi's header"), "", "loose"),
    "line_resistor": Role(N_("Terminating resistor, 120 Ω"), "", "loose"),
    "serial_cable": Role(N_("Screened twisted pair with a third core, for RS-485"), "", "loose"),
    "ethernet_lead": Role(N_("Ethernet patch lead"), "", "loose"),
    "serial_lead": Role(N_("Isolated USB to RS-485 adapter, with its lead"), "", "loose"),
}

# Each key's words for a reader, with {} for its value.
NUMBERS = {
    "width_mm": N_("width {value} mm"),
    "height_mm": N_("height {value} mm"),
    "air_mm": N_("needs {value} mm above and below"),
    "side_mm": N_("needs {value} mm at each side"),
    "bounce_ms": N_("bounces for {value} ms"),
    "operate_ms": N_("operates in {value} ms"),
    "release_ms": N_("releases in {value} ms"),
    "late_percent": N_("at most {value}% late"),
    "low_volts": N_("works from {value} V"),
    "high_volts": N_("works up to {value} V"),
    "ma": N_("draws {value} mA"),
    "bus_ma": N_("bus current {value} mA"),
    "amps": N_("rated {value} A"),
    "fuse_amps": N_("needs a fuse of {value} A"),
    "watts": N_("rated {value} W"),
    "amp_hours": N_("{value} Ah"),
    "low_ma": N_("lowest setting {value} mA"),
    "high_ma": N_("highest setting {value} mA"),
    "most_turns": N_("room for {value} turns of each conductor"),
    "impedance_percent": N_("impedance {value}%"),
    "blow_times": N_("blows at {value} times its rating"),
    "blow_ms": N_("blows within {value} ms"),
    "overload_times": N_("blows within 2 minutes at {value} times its rating"),
    "drop_volts": N_("drops {value} V"),
    "mm2": N_("takes {value} mm²"),
    "ways": N_("takes {value} wires"),
}
TERMINALS = {
    "supply": N_("supply terminals {value}"),
    "coil": N_("coil terminals {value}"),
    "fronts": N_("front contacts {value}"),
    "backs": N_("back contacts {value}"),
    "inputs": N_("input terminals {value}"),
    "outputs": N_("output terminals {value}"),
    "load": N_("load terminals {value}"),
    "separated": N_("reinforced insulation around {value}"),
    "links": N_("links {value}"),
    "earth": N_("earth terminals {value}"),
}
OTHERS = {"type": N_("the exact type"), "sizes": N_("the sizes made"), "mount": N_("the mounting")}
