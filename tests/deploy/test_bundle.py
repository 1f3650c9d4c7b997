from pkgutil import resolve_name

import pytest
from packaging.requirements import Requirement

from deploy import bundle
from tests.deploy.bundles import COMMANDS, write_wheel

BOOKWORM, TRIXIE = (bundle.Target("aarch64", python) for python in bundle.PYTHONS)


def test_the_pins_cover_what_the_project_asks_for():
    for target in (BOOKWORM, TRIXIE):
        pinned = {pin.name: str(pin.specifier).lstrip("=") for pin in bundle.read_pins() if target.needs(pin)}
        assert len([name for name in pinned if name.endswith("lgpio")]) == 1
        for requirement in filter(target.needs, bundle.wanted()):
            version = pinned.get(bundle.canonicalize_name(requirement.name))
            assert version and version in requirement.specifier, f"{requirement}: renew the pins"


def test_every_pin_is_exact_and_hashed_and_names_no_host():
    for pin, hashes in bundle.read_pins().items():
        assert [clause.operator for clause in pin.specifier] == ["=="]
        assert hashes and all(option.startswith("--hash=sha256:") for option in hashes)
    assert "/" not in bundle.PINS.read_text()


def test_a_requirement_is_judged_by_the_target_and_not_by_this_machine(tmp_path):
    needs = ['old; python_version < "3.13"', 'arm; platform_machine == "aarch64"', 'docs; extra == "docs"']
    wheels = [write_wheel(tmp_path, "top", "1", {}, needs)]
    assert sorted(text[:3] for text in bundle.unmet(BOOKWORM, [Requirement("top")], wheels)) == ["arm", "old"]
    assert [text[:3] for text in bundle.unmet(TRIXIE, [Requirement("top")], wheels)] == ["arm"]


def test_a_wheel_counts_only_where_it_runs_and_is_new_enough(tmp_path):
    wanted = [Requirement("lgpio>=0.2")]
    wheels = [
        write_wheel(tmp_path, "lgpio", "0.0.0.2", {}),
        write_wheel(tmp_path, "lgpio", "0.2", {}, tag="cp311-cp311-manylinux_2_34_aarch64"),
        write_wheel(tmp_path, "lgpio", "0.2", {}, tag="cp313-cp313-manylinux_2_34_x86_64"),
    ]
    assert bundle.unmet(BOOKWORM, wanted, wheels) == []
    assert bundle.unmet(TRIXIE, wanted, wheels) == ["lgpio>=0.2"]


def test_nothing_is_pinned_that_only_the_office_needs():
    pinned = {pin.name for pin in bundle.read_pins()}
    assert "pymodbus" in pinned and not pinned & {"typst", "schemdraw", "rich", "greenlet", "psutil"}


@pytest.mark.parametrize(
    ("language", "words"), [("en", "is not in the Pi's bundle"), ("es", "no está en el paquete")]
)
@pytest.mark.parametrize("name", ["nrs08-rig", "nrs08-wiring"])
def test_a_command_that_is_left_out_says_so_in_one_line(name, language, words, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", [f"/usr/local/bin/{name}", "station.toml", "--lang", language])
    assert resolve_name(COMMANDS[name])() == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith(f"{name} {words}")
