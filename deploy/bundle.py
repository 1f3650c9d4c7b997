"""Makes the offline bundle, on any machine with a network: `make bundle`. `--pins` renews its pins."""

import argparse
import hashlib
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
import tomllib
import zipfile
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w
from packaging.metadata import Metadata
from packaging.requirements import Requirement
from packaging.tags import compatible_tags, cpython_tags
from packaging.utils import canonicalize_name, parse_wheel_filename

DEPLOY = Path(__file__).resolve().parent
PROJECT = DEPLOY.parent
PINS = DEPLOY / "pins.txt"
CONTROLLER = "firmware_py/nrs08"
MACHINES = ("aarch64", "x86_64")
PYTHONS = ("3.11", "3.13")  # Raspberry Pi OS Bookworm and Trixie
OLDEST_GLIBC_MINOR = 36  # Bookworm's
# lgpio has no wheel for Python 3.13, where pip would settle for an empty 0.0.0.2. Adafruit builds one.
LGPIO = (
    'lgpio>=0.2.2; python_version < "3.13"',
    'adafruit-lgpio>=0.2.2; python_version >= "3.13" and platform_machine == "aarch64"',
)


class Target(NamedTuple):
    machine: str
    python: str

    def platforms(self) -> list[str]:
        names = [f"manylinux_2_{minor}" for minor in range(OLDEST_GLIBC_MINOR, 16, -1)]
        return [f"{name}_{self.machine}" for name in (*names, "manylinux2014")]

    def needs(self, requirement: Requirement) -> bool:
        """pip would judge a marker by the machine it runs on, even when fetching for another."""
        environment = {
            "python_version": self.python,
            "python_full_version": f"{self.python}.0",
            "platform_machine": self.machine,
            "platform_system": "Linux",
            "sys_platform": "linux",
            "os_name": "posix",
            "extra": "",
        }
        return requirement.marker is None or requirement.marker.evaluate(environment)

    def runs(self, wheel: Path) -> bool:
        version = tuple(int(part) for part in self.python.split("."))
        tags = {
            *cpython_tags(version, [f"cp{version[0]}{version[1]}"], self.platforms()),
            *compatible_tags(version, platforms=self.platforms()),
        }
        return not tags.isdisjoint(parse_wheel_filename(wheel.name)[3])


def pyproject_for_the_pi() -> dict[str, Any]:
    """The controller alone. The other commands stay only to say where they can be run."""
    whole = tomllib.loads((PROJECT / "pyproject.toml").read_text("utf-8"))
    project, tool = whole["project"], whole["tool"]
    (office,) = (c["forbidden_modules"] for c in tool["importlinter"]["contracts"] if c.get("id") == "office")
    project["dependencies"] = [d for d in project["dependencies"] if Requirement(d).name not in office]
    project["scripts"] |= {name: "nrs08.cli.left_out:main" for name in project["scripts"] if name != "nrs08"}
    tool["hatch"]["build"]["targets"]["wheel"]["packages"] = [CONTROLLER]
    for key in ("readme", "optional-dependencies", "entry-points"):
        del project[key]
    return whole


def wanted() -> list[Requirement]:
    return [Requirement(text) for text in (*pyproject_for_the_pi()["project"]["dependencies"], *LGPIO, "pip")]


def read_pins() -> dict[Requirement, list[str]]:
    """Each pin, with its `--hash` options."""
    lines = PINS.read_text().replace("\\\n", "").splitlines()
    rows = (line.split("    ") for line in lines if not line.startswith("#"))
    return {Requirement(pin): [option.strip() for option in hashes] for pin, *hashes in rows}


def sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def download(target: Target, pins: dict[Requirement, list[str]], folder: Path, *options: str) -> None:
    with tempfile.NamedTemporaryFile("w") as file:
        for pin, hashes in pins.items():
            if target.needs(pin):
                print(f"{pin.name}{pin.specifier}", *hashes, file=file, flush=True)
        command = [sys.executable, "-m", "pip", "download", "--quiet", "--only-binary=:all:", *options]
        command += [f"--platform={platform}" for platform in target.platforms()]
        command += [f"--python-version={target.python}", f"--dest={folder}", f"--requirement={file.name}"]
        subprocess.run(command, check=True)


def unmet(target: Target, requirements: Iterable[Requirement], wheels: Iterable[Path]) -> list[str]:
    """The requirements, direct or not, that no wheel meets on the target."""
    offered = {}
    for wheel in filter(target.runs, wheels):
        with zipfile.ZipFile(wheel) as archive:
            name = min((n for n in archive.namelist() if n.endswith(".dist-info/METADATA")), key=len)
            metadata = Metadata.from_email(archive.read(name), validate=False)
        offered[canonicalize_name(metadata.name)] = metadata
    missing, waiting, seen = [], list(requirements), set()
    while waiting:
        requirement = waiting.pop()
        if requirement in seen or not target.needs(requirement):
            continue
        seen.add(requirement)
        found = offered.get(canonicalize_name(requirement.name))
        if found is None or found.version not in requirement.specifier:
            missing.append(str(requirement))
        else:
            waiting += found.requires_dist or []
    return missing


def write_pins(scratch: Path) -> None:
    for machine in MACHINES:
        for python in PYTHONS:
            download(Target(machine, python), {requirement: [] for requirement in wanted()}, scratch)
    markers = {r.name: f"; {r.marker}" for r in wanted() if r.marker}
    hashes = defaultdict(list)
    for wheel in sorted(scratch.iterdir()):
        name, version, _, _ = parse_wheel_filename(wheel.name)
        hashes[f"{name}=={version}{markers.get(name, '')}"].append(f"--hash=sha256:{sha256(wheel)}")
    lines = [" \\\n    ".join([pin, *hashes[pin]]) for pin in sorted(hashes)]
    PINS.write_text("\n".join(["# Written by `make bundle ARGS=--pins`.", *lines, ""]))


def assemble(folder: Path, machine: str, pythons: Iterable[str], pins: str) -> None:
    """Complete a bundle around the wheels that are already in `folder`/wheels."""
    (own,) = (folder / "wheels").glob("nrs08-*.whl")
    version = parse_wheel_filename(own.name)[1]
    pins = re.sub(r"(?m)^pip==.*\n.*\n", "", pins)  # it runs from its wheel, and is not installed
    (folder / "requirements.txt").write_text(f"{pins}nrs08=={version} --hash=sha256:{sha256(own)}\n")
    (folder / "BUNDLE").write_text(f"{version} {machine} {' '.join(pythons)}\n")
    for name in ("install.sh", "command.sh"):
        shutil.copy(DEPLOY / name, folder)
    shutil.copy(PROJECT / CONTROLLER / "files/es.po", folder)  # for install.sh
    shutil.copytree(DEPLOY / "systemd", folder / "systemd")
    shutil.copytree(PROJECT / "docs", folder / "docs")
    shutil.copy(PROJECT / "CHANGELOG.md", folder)
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    (folder / "SHA256SUMS").write_text("".join(f"{sha256(f)}  {f.relative_to(folder)}\n" for f in files))


def build_own_wheel(folder: Path) -> Path:
    with tempfile.TemporaryDirectory() as source:
        shutil.copytree(PROJECT / CONTROLLER, Path(source, CONTROLLER))
        Path(source, "pyproject.toml").write_text(tomli_w.dumps(pyproject_for_the_pi()), "utf-8")
        build = [
            sys.executable,
            "-m",
            "pip",
            "wheel",
            "--quiet",
            "--no-deps",
            f"--wheel-dir={folder}",
            source,
        ]
        subprocess.run(build, check=True)
    (own,) = folder.iterdir()
    return own


def write_bundle(machine: str, out: Path, scratch: Path) -> Path:
    wheels = scratch / "wheels"
    own = build_own_wheel(wheels)
    for python in PYTHONS:
        target = Target(machine, python)
        download(target, read_pins(), wheels, "--no-deps", "--require-hashes")
        if missing := unmet(target, wanted(), wheels.iterdir()):
            sys.exit(f"Python {python} on {machine} would lack {', '.join(missing)}. Run this with --pins.")
        print(f"Python {python} on {machine}: every requirement has its wheel", file=sys.stderr)
    assemble(scratch, machine, PYTHONS, PINS.read_text())

    name = f"nrs08-{parse_wheel_filename(own.name)[1]}-{machine}"
    out.mkdir(parents=True, exist_ok=True)
    scratch.chmod(0o755)
    with tarfile.open(out / f"{name}.tar.gz", "w:gz") as archive:
        archive.add(scratch, name)
    return out / f"{name}.tar.gz"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--machine", choices=MACHINES, default=MACHINES[0])
    parser.add_argument("--out", type=Path, default=PROJECT / "dist", metavar="DIR")
    parser.add_argument("--pins", action="store_true", help="renew pins.txt, and make no bundle")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        try:
            if arguments.pins:
                write_pins(Path(scratch))
            else:
                print(write_bundle(arguments.machine, arguments.out, Path(scratch)))
        except subprocess.CalledProcessError:
            sys.exit("pip failed, for the reason above. Making a bundle needs the network.")


if __name__ == "__main__":
    main()
