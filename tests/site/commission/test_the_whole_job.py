"""From a list of signals to an incident report, in Spanish, against the rig's plant."""

import re
import tomllib
from pathlib import Path

from nrs08.cli import main
from nrs08_hil.plant import trace
from nrs08_hil.plant.actions import Act
from nrs08_hil.plant.norm import Showing
from tests.site.commission.site import Site

LIST = "Apeadero de Peñalén;;\r\n;;\r\nSeñal;Vía;Notas\r\nS1/2;2;andén\r\nS2/II;II;\r\n"
ENGLISH = re.compile(r"\b(the|is|and|with|of|not)\b")


def test_the_whole_job(tmp_path, monkeypatch, capsys, zone):
    def run(*words, status=0):
        found, said = main(list(words)), "".join(capsys.readouterr())
        assert found == status, said
        assert not ENGLISH.search(said.replace(str(tmp_path), "")), said
        return said

    def bar(name):
        return site.plant.wires[name][trace.BAR_LAMP].level

    zone("Europe/Madrid")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path / "estado"))
    monkeypatch.setenv("LANGUAGE", "es")
    Path("señales.csv").write_bytes(LIST.encode("cp1252"))
    run("init", "e.toml", "--signals", "señales.csv", "--driver", "tcp")

    site = Site("e.toml", monkeypatch, scan_ms=10)
    for signal in ("S1/2", "S2/II"):
        for act, value in ((Act.FLASH_RATE, 36), (Act.DUTY, 40), (Act.LAMP_TEST, 130)):
            site.do(signal, act, value)
    site.after(3, site.do, "S1/2", Act.SHOW, Showing.FLASHING_GREEN)
    said = run("survey", "e.toml", "--seconds", "10")
    assert re.search(r"S1/2 .* 36 +40 % .* 130 ms", said), said
    table = re.search(r"\[timing\]\n(\w+ = .*\n)+", said)[0]
    assert tomllib.loads(table)["timing"]["hold_ms"] > 1150
    Path("e.toml").write_text(Path("e.toml").read_text().replace("[timing]\n", table))
    run("check", "e.toml")
    (recorded,) = tmp_path.glob("estado/survey-*/S1-2.csv")
    rmi = "".join(
        line.split(",")[2] for line in run("replay", str(recorded), "--station", "e.toml").split()[1:]
    )
    assert re.fullmatch("0+1+0+", rmi)

    site.scan_ms = 50
    site.load()
    try:
        assert "No consta ninguna prueba" in run("status", "e.toml", status=1)
        assert (
            site.commission(
                "--by", "Técnica 1", quits_at="12 red S2/II", answers={"9 earth": ["o", "sin llave"]}
            )
            == 1
        )
        screen = site.tester.screen
        assert "SIN TERMINAR: quedan 2 pasos" in screen and "NO CONFORME" not in screen, screen
        assert "Nadie ha aceptado" in run("status", "e.toml", status=1) and "servicio?" not in screen
        assert not ENGLISH.search(screen.replace(str(tmp_path), ""))
        assert site.commission("--by", "Técnico 2") == 1
        assert (
            site.tester.keys == ["12 red S2/II", "13 clear"]
            and "Aceptada por Técnico 2" in site.tester.screen
        )
        record = run("commission", "e.toml", "--record")
        for words in (
            "Acta de puesta en servicio · Apeadero de Peñalén",
            "Técnica 1; Técnico 2",
            "sin llave",
        ):
            assert words in record
        assert "PARCIAL: se ha omitido 1 paso" in record and site.station.sha256 in record
        assert site.commission("--by", "Técnico 2", "--skipped") == 0
        assert site.tester.keys == ["9 earth", "13 clear"]
        assert "La próxima prueba vence el 20/12/2027" in run("status", "e.toml")

        site.wall_s += 3600
        site.do("S1/2", Act.BURN_BAR)
        for signal in ("S1/2", "S2/II"):
            site.do(signal, Act.SHOW, Showing.GREEN)
        site.sleep(3)
        assert "S1/2: Fusión de la barra blanca" in run("status", "e.toml", status=1)
        assert "S1/2 queda aislada" in run("isolate", "e.toml", "s1/2", "--reason", "cambio de <lámpara>")
        site.do("S1/2", Act.MEND)
        site.stop()
        site.start()
        site.sleep(2)
        assert (bar("S1/2"), bar("S2/II")) == (False, True)
        assert site.devices["rack"].outputs >> site.station.alarm.healthy.number & 1
        assert "(motivo: cambio de <lámpara>)" in run("status", "e.toml", status=1)
        run("restore", "e.toml", "S1/2")
        site.sleep(3)
        assert bar("S1/2") and "Sin alarmas" in run("status", "e.toml")
    finally:
        site.stop()

    run("report", "e.toml", "--since", "30m", "--until", "0s", "--signal", "S1/2", "--out", "informe.html")
    report = Path("informe.html").read_text()
    for words in (
        "Fusión de la barra",
        " (indicadora aislada)",
        "motivo: cambio de &lt;lámpara&gt;",
        "de nuevo en servicio",
    ):
        assert words in report
