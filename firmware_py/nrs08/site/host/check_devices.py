"""Checks of the GPIO chip and the serial ports. None claims a pin or sends a byte."""

import re
from collections.abc import Iterator

from nrs08.files.causes import describe
from nrs08.files.words import _
from nrs08.model import DeviceSpec, Driver, Station
from nrs08.site.host.box import READ, WRITE, Computer, Finding, Level
from nrs08.site.host.layout import ANY_USB_ADAPTER, UNIT, USER, devices_in_use, serial_ports
from nrs08.site.host.settings import CONFIG_TXT, header_pins
from nrs08.vital.ports.gpio_chip import chip_labels, find_chip, import_lgpio
from nrs08.vital.ports.port import DeviceFault
from nrs08.vital.ports.uart import TTYS, is_mini_uart

_LGPIO_CONSUMER = "lg"  # the kernel's name for any program that holds a pin through lgpio
_PINS_TAKEN_BY = {
    r"dtparam=.*\bi2c(_arm)?(=on|$)": (2, 3),
    r"dtoverlay=i2c-(rtc|sensor|fan)\b(?!-|.*\bi2c(_csi_dsi|[02-6]))": (2, 3),
    r"dtoverlay=w1-gpio$": (4,),
    r"dtparam=.*\bspi(=on|$)": (7, 8, 9, 10, 11),
    r"enable_uart=1|dtparam=.*\buart0(=on|$)": (14, 15),
    r"dtoverlay=(pi3-)?(disable|miniuart)-bt$": (14, 15),
    r"dtparam=.*\bi2s(=on|$)": (18, 19, 20, 21),
}
# Each UART's first pin. It takes two, and two more with `ctsrts`. From the firmware's overlays/README.
_UARTS = {
    **{"uart0": 14, "uart1": 14, "uart2": 0, "uart3": 4, "uart4": 8, "uart5": 12},
    **{"uart0-pi5": 14, "uart1-pi5": 0, "uart2-pi5": 4, "uart3-pi5": 8, "uart4-pi5": 12},
}
# Each SPI bus's MISO, MOSI and clock, then its default chip selects. From that README and gpiozero's tables.
_SPI_BUSES = {"0": ((9, 10, 11), (8, 7)), "1": ((19, 20, 21), (18, 17, 16))}


def gpio_chips(station: Station, box: Computer) -> Iterator[Finding]:
    for spec in devices_in_use(station, Driver.GPIO):
        try:
            labels = chip_labels(box.path("/dev"))
        except DeviceFault as fault:
            yield Finding(Level.FAIL, describe(fault.cause), _("install from the bundle, which brings lgpio"))
            return
        try:
            number = find_chip(spec.chip, labels)
        except DeviceFault as fault:
            fix = _("run this with sudo; then correct `chip` in [io.{name}]").format(name=spec.name)
            yield Finding(Level.FAIL, describe(fault.cause), fix)
        else:
            yield _access(box, f"/dev/gpiochip{number}", "gpio")
            yield from _held_pins(station, spec, number, box)


def _held_pins(station: Station, spec: DeviceSpec, chip: int, box: Computer) -> Iterator[Finding]:
    lgpio = import_lgpio()
    ours = _LGPIO_CONSUMER if box.systemd(UNIT).get("ActiveState") == "active" else ""
    handle = lgpio.gpiochip_open(chip)
    try:
        lines = lgpio.gpio_get_chip_info(handle)[1]
        for pin in sorted(n for out in (True, False) for n in station.numbers(spec.name, outputs=out)):
            if pin >= lines:
                yield Finding(
                    Level.FAIL,
                    _("{name} has no gpio{pin}").format(name=spec.name, pin=pin),
                    _("use a pin below {lines}").format(lines=lines),
                )
            elif (holder := lgpio.gpio_get_line_info(handle, pin)[4]) not in ("", ours):
                fix = _("stop that program, or take that driver out of config.txt")
                yield Finding(
                    Level.FAIL,
                    _('{name}:gpio{pin} is held by "{holder}"').format(
                        name=spec.name, pin=pin, holder=holder
                    ),
                    fix,
                )
    finally:
        lgpio.gpiochip_close(handle)


def pins_with_another_use(station: Station, box: Computer) -> Iterator[Finding]:
    """A bus can move its pins during boot, before the controller has them."""
    pins, is_pi_5 = {pin.number: pin for pin in header_pins(station)}, _is_pi_5(box)
    for line in map(str.strip, box.text(CONFIG_TXT).splitlines()):
        taken = _pins_taken_by(line.partition("#")[0].strip(), is_pi_5=is_pi_5)
        if shared := [number for number in taken if number in pins]:
            names = ", ".join(f"gpio{number}" for number in shared)
            fix = _("remove that line from {path} and reboot, or use other pins").format(path=CONFIG_TXT)
            yield Finding(Level.FAIL, _('"{line}" also uses {names}').format(line=line, names=names), fix)


def _is_pi_5(box: Computer) -> bool:
    return bool(box.glob("/sys/bus/platform/drivers/pinctrl-rp1/*.gpio"))


def _pins_taken_by(line: str, *, is_pi_5: bool) -> list[int]:
    taken = {pin for pattern, pins in _PINS_TAKEN_BY.items() if re.match(pattern, line) for pin in pins}
    if line.startswith("dtoverlay="):
        name, *options = line.removeprefix("dtoverlay=").split(",")
        if is_pi_5 and f"{name}-pi5" in _UARTS:  # the firmware loads that one instead: see overlay_map.dts
            name += "-pi5"
        if name in _UARTS:
            taken |= set(range(_UARTS[name], _UARTS[name] + (4 if "ctsrts" in options else 2)))
        taken |= _spi_pins(name, options)
        named = (re.fullmatch(r"(?:gpio_?pin|cs\d_pin|i2c_gpio_s(?:da|cl))=(\d{1,2})", o) for o in options)
        taken |= {int(found[1]) for found in named if found}
    return sorted(taken)


def _spi_pins(overlay: str, options: list[str]) -> set[int]:
    """Those that its options neither move nor free."""
    if not (found := re.fullmatch(r"spi([01])-(\d)cs", overlay)):
        return set()
    (miso, *others), selects = _SPI_BUSES[found[1]]
    given = {option.partition("=")[0] for option in options}
    unmoved = (pin for n, pin in enumerate(selects[: int(found[2])]) if f"cs{n}_pin" not in given)
    return {*others, *unmoved} | (set() if "no_miso" in options else {miso})


def released_pins(station: Station, box: Computer) -> Iterator[Finding]:
    if not header_pins(station):
        return
    # A Pi 5 has both drivers built in, and strict_gpiod sets only that of its header.
    driver = "rp1" if _is_pi_5(box) else "bcm2835"
    match box.text(f"/sys/module/pinctrl_{driver}/parameters/persist_gpio_outputs"):
        case "N":
            yield Finding(Level.OK, _("the kernel releases a pin when its process dies"))
        case "Y":
            fix = _("reboot, once the Pi settings are in place (strict_gpiod)")
            yield Finding(Level.FAIL, _("the kernel keeps a pin driven after its process dies"), fix)
        case _:
            fix = _("run this with sudo; on a Pi, use a kernel that has strict_gpiod")
            yield Finding(
                Level.WARN, _("the kernel does not say whether it releases a dead process's pins"), fix
            )


def serial_devices(station: Station, box: Computer) -> Iterator[Finding]:
    adapters = box.glob("/dev/ttyUSB*") + box.glob("/dev/ttyACM*")
    for port in serial_ports(station):
        if not box.path(port).exists():
            present = ", ".join(map(str, box.glob("/dev/serial/by-id/*") or adapters)) or _("none")
            yield Finding(
                Level.FAIL,
                _("{port} is not there").format(port=port),
                _("plug it in, or correct `port` (present: {present})").format(present=present),
            )
            continue
        yield _access(box, port, "dialout")
        tty = box.resolved(port)
        by_id = [str(link) for link in box.glob("/dev/serial/by-id/*") if box.resolved(link) == tty]
        stable = by_id[0] if by_id else _("its name under /dev/serial/by-path")
        if port == ANY_USB_ADAPTER and len(adapters) > 1:
            fact = _("{port} could be any of {count} USB adapters").format(port=port, count=len(adapters))
            yield Finding(Level.FAIL, fact, _("unplug the others, or use a name under /dev/serial/by-id"))
        elif re.fullmatch(r"/dev/tty(USB|ACM)\d+", port):
            fix = _("set `port` to {path}, or to {stable}").format(path=ANY_USB_ADAPTER, stable=stable)
            yield Finding(Level.WARN, _("{port} can come back under another name").format(port=port), fix)
        latency_ms = box.text(f"/sys/class/tty/{tty}/device/latency_timer")
        if latency_ms not in ("", "0", "1"):
            fix = _("unplug it and plug it in again, once the Pi settings are in place")
            yield Finding(
                Level.FAIL,
                _("{port} holds back each reply for {latency_ms} ms").format(
                    port=port, latency_ms=latency_ms
                ),
                fix,
            )
        has_parity = any(spec.serial_port == port and spec.parity != "N" for spec in station.devices.values())
        if has_parity and is_mini_uart(box.path(TTYS / tty)):
            fix = _(
                'add dtoverlay=disable-bt to {path} and reboot, or set the modules to parity = "N"'
            ).format(path=CONFIG_TXT)
            yield Finding(
                Level.FAIL, _("{port} is the Pi's mini UART, which has no parity").format(port=port), fix
            )
        if tty in box.text("/sys/class/tty/console/active").split():
            fix = _("take its console= out of /boot/firmware/cmdline.txt, and reboot")
            yield Finding(Level.FAIL, _("{port} is also the kernel's console").format(port=port), fix)


def _access(box: Computer, device: str, group: str) -> Finding:
    if box.allows(USER, READ | WRITE, device):
        return Finding(Level.OK, _("user {user} can open {device}").format(user=USER, device=device))
    fix = _(
        "it needs group {group} and mode 660: run sudo nrs08-install, and look for a udev rule that differs"
    ).format(group=group)
    return Finding(Level.FAIL, _("user {user} cannot open {device}").format(user=USER, device=device), fix)
