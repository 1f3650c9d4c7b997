"""What each heading of a list of signals means, in Spanish or English."""

import re
import unicodedata
from difflib import get_close_matches
from functools import lru_cache

REMARK = "remark"  # known to have no bearing on the box

UNITS = {
    "cable_m": {"m": 1, "km": 1000},
    "cable_mm2": {"mm2": 1},
    "watts": {"w": 1},
    "flash_ms": {"ms": 1, "s": 1000},
    "signal_volts": {"v": 1},
    "signal_night_volts": {"v": 1},
    "signal_ma": {"ma": 1, "a": 1000},
    "signal_night_ma": {"ma": 1, "a": 1000},
    "signal_proving_ma": {"ma": 1, "a": 1000},
}
"""The figures, by their key in the station file, with what each unit is in the key's own."""

# Words may come in any order, and a unit may follow. Each key of the station file is a heading too.
_HEADINGS = {
    "signal": "señal, señal salida, nombre señal, denominación, exit signal, signal name",
    "name": "indicadora, señal indicadora, nombre indicadora, nombre, indicator, indicator name",
    "mode": "modo, tipo, tipo indicadora, modo indicadora, aspectos, nº aspectos, type, indicator type, "
    "aspects, nº aspects",
    "flasher": "destellador, nº destellador",
    "yellow": "amarillo, foco amarillo, e2, yellow lamp",
    "white": "blanco, foco blanco, white lamp",
    "cable_m": "longitud, longitud cable, cable km, m, length, cable length",
    "cable_mm2": "sección, sección cable, sección conductor, mm2, section, cable section, cross section, "
    "cable cross section, cable size",
    "watts": "potencia, potencia indicadora, potencia aspecto, power, indicator power, load",
    "flash_ms": "destello, duración destello, tiempo destello, flash, flash time",
    "spare_cores": "hilos libres, hilos reserva, conductores libres, conductores reserva",
    "signal_volts": "tensión señal, tensión día, tensión señal día, signal voltage, day voltage",
    "signal_night_volts": "tensión noche, tensión señal noche, night voltage, signal night voltage",
    "signal_ma": "corriente señal, corriente día, corriente señal día, signal current, day current",
    "signal_night_ma": "corriente noche, corriente señal noche, night current, signal night current",
    "signal_proving_ma": "corriente comprobación, corriente fusión, proving current",
    REMARK: "vía, tipo vía, nº vía, pk, p k, km, nº, observaciones, notas, track, remarks, notes",
}
_SAME = {
    word: first
    for first, *words in map(
        str.split,
        (
            *("senal senales", "signal signals", "indicadora indicadoras indicador", "foco lampara luz"),
            *("amarillo amarilla", "blanco blanca", "longitud long largo", "seccion secc", "lamp light"),
            *(
                "tension voltaje",
                "corriente intensidad",
                "dia diurna",
                "noche nocturna",
                "no n num numero number",
            ),
            *("m metros metres meters mts", "v voltios volts vac vca", "w vatios watts va"),
        ),
    )
    for word in words
}
_FILLERS = frozenset({"de", "del", "la", "el", "en", "con", "por", "tiene", "of", "the", "in", "has", "per"})
_ANY_UNIT = frozenset(unit for units in UNITS.values() for unit in units)
_LONGEST = 100


def words_of(text: str) -> list[str]:
    """Without case, accents or fillers, and in one spelling each."""
    plain = unicodedata.normalize("NFKD", text[:_LONGEST].replace(".º", "º")).casefold()
    words = re.findall(r"[^\W_]+", "".join(c for c in plain if not unicodedata.combining(c)))
    return [_SAME.get(word, word) for word in words if word not in _FILLERS]


_MEANINGS = {
    frozenset(words_of(heading)): meaning
    for meaning, headings in _HEADINGS.items()
    for heading in (meaning, *headings.split(", "))
}
MEANINGS = frozenset(_HEADINGS)
# Any other heading with one of these words, or nearly, may bear on the box.
_BEARING = sorted(
    {
        word
        for words, meaning in _MEANINGS.items()
        if meaning not in (REMARK, "signal", "name")
        for word in words
    }
    - {"senal", "signal", "indicadora", "indicator", "no", "dia", "day", "time", "tiempo"}
    | set(words_of("verde rojo green red aspect distancia distance consumo alimentación supply mm A"))
    | {"cantidad", "unidades", "uds", "quantity", "qty"}
)


@lru_cache(maxsize=1024)
def meaning_of(heading: str) -> str:
    """Empty if it is not known."""
    words = frozenset(words_of(heading))
    meaning = _MEANINGS.get(words - _ANY_UNIT, "")
    return _MEANINGS.get(words) or (meaning if words & _ANY_UNIT <= UNITS.get(meaning, {}).keys() else "")


def unit_in(heading: str) -> str:
    return next((word for word in words_of(heading) if word in _ANY_UNIT), "")


def may_bear_on_the_box(heading: str) -> bool:
    words = words_of(heading)
    is_a_count = "no" in words and any(word.startswith("indica") for word in words)
    return is_a_count or any(get_close_matches(word, _BEARING, n=1, cutoff=0.85) for word in words)
