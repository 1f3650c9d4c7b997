"""The rows of the manual's table of wrong-side findings: words for each sign of `core/findings.py`.

Each pair is English and Spanish. `{}` is the sign's own time, and a name in braces is another of `limits_ms`.
"""

from nrs08.core import Fault, Timing
from nrs08.core.findings import FINDINGS, Sign, limits_ms

SIGNS = {
    "rmi up": ("RMI or RPB is up for {} while commanded down", "RMI o RPB sigue excitado {} sin mando"),
    "unasked": (
        "one is already up as an opening is confirmed, after {} commanded down. That reveals a stuck output, "
        "which RCR hides at red",
        "uno ya está excitado al confirmarse una apertura, tras {} sin mando. Eso delata una salida pegada, "
        "que el RCR oculta en rojo",
    ),
    "rmi obeys": ("both down for {} at an open signal", "ambos caídos {} con la señal abierta"),
    "rsa down": (
        "RSA is down for {} with E1 or E2 on, steady or flashing",
        "el RSA sigue caído {} con E1 o E2 activa, fija o a destellos",
    ),
    "rsa up": ("it is up for {} with both off", "sigue excitado {} sin ninguna de las dos"),
    "long tests": (
        "at red it has twice stayed down for {rsa pick-up} after one lamp was steady, as when a slow sensor "
        "stretches lamp tests",
        "en rojo ha seguido caído dos veces {rsa pick-up} tras un pulso fijo de un mismo foco, como si un "
        "sensor lento alarga las pruebas",
    ),
    "rsa tested": (
        "it has twice been up for {rsa pulse} at red, with no lamp steady",
        "se ha excitado dos veces durante {rsa pulse} en rojo, sin foco fijo",
    ),
    "rsa astray": (
        "no lamp has been steady for {rsa release}; RSA then rises twice, or stays up for {lasting}; and "
        "still no lamp is steady {} later",
        "no hay foco fijo durante {rsa release}; el RSA se excita entonces dos veces, o sigue excitado "
        "{lasting}; y {} después sigue sin haber foco fijo",
    ),
    "rsa rises": ("RSA up for {} with a lamp on", "el RSA excitado {} con un foco encendido"),
    "rsa rests": ("down for {} with none steady", "caído {} sin foco fijo"),
    "rcr alone": ("only `rcr` says red for {}", "solo `rcr` indica rojo durante {}"),
    "rcr_back alone": (
        "only `rcr_back` does for {}. Without RPB that may be a burnt lamp, and is not latched",
        "solo lo indica `rcr_back` durante {}. Sin RPB eso podría ser una fusión, y no se memoriza",
    ),
    "both red": ("both say red for {}", "rojo en ambas durante {}"),
    "neither red": ("neither does for {}", "en ninguna durante {}"),
    "green red": ("E1 is on with red for {}", "E1 está activa con rojo durante {}"),
    "flashing green red": ("it flashes with red for {}", "destella con rojo durante {}"),
    "green off": ("E1 off", "E1 inactiva"),
    "kw up": (
        "KW is still up {} after the heartbeat's last edge",
        "el KW sigue excitado {} tras el último flanco del latido",
    ),
    "kw down": ("KW down", "el KW caído"),
}
_NO_BAR = ("No bar", "No hay barra")
_WITHHELD = {  # what is withheld, where that is not just this indicator's bar
    Fault.GREEN_RED: (
        "E1 does not count until it has been seen off. Inputs that all read off do not show that, "
        "unless that is how red reads",
        "E1 no cuenta hasta verla inactiva. No vale con todas las entradas inactivas, salvo que así se "
        "lea el rojo",
    ),
    Fault.KW_STUCK_UP: (
        "No bar for any indicator that KW guards",
        "No hay barra en ninguna que el KW proteja",
    ),
}


def rows(either):
    """`either(english, spanish)` picks the language."""
    timing = Timing()
    kw = {"kw release": timing.watchdog_ms + timing.stale_ms}  # as in vital/heartbeat.py, which finds it
    default, without_rpb = (limits_ms(timing, has_rpb) | kw for has_rpb in (True, False))

    def seconds(time_ms):
        return f"{time_ms / 1000:g} s".replace(".", either(".", ","))

    times = {
        limit: seconds(time_ms) + f" ({seconds(without_rpb[limit])})" * (without_rpb[limit] != time_ms)
        for limit, time_ms in default.items()
    }

    def sentence(signs, joint):
        text = joint.join(either(*SIGNS[sign.name]).format(times[sign.limit], **times) for sign in signs)
        return text[0].upper() + text[1:]

    for finding in FINDINGS:
        symptoms, proofs = finding.symptoms, finding.proofs
        if finding.fault is Fault.KW_STUCK_UP:
            symptoms, proofs = [Sign("kw up", "kw release", bool)], [Sign("kw down", "at once", bool)]
        then = _WITHHELD.get(finding.fault, _NO_BAR)
        assert then[0].startswith(_NO_BAR[0]) == finding.withholds, f"say what {finding.fault} withholds"
        yield (
            f"`{finding.fault}`",
            sentence(symptoms, either("; or ", "; o ")),
            either(*then),
            sentence(proofs, either(", and ", ", y ")),
        )
