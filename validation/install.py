"""Runs every built-in case from a wheel and from a git URL, outside the checkout, offline and read-only.

    python validation/install.py

The dependencies are those of the present environment. It takes some minutes, as all is compiled anew.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
CASES = """
import os, sys

def refuse_the_network(event, details):
    if event in ("socket.connect", "socket.getaddrinfo"):
        raise RuntimeError(f"The network was used: {details}")

sys.addaudithook(refuse_the_network)
import farfield
from farfield.core.files import LIBRARY, library_names

assert LIBRARY.is_relative_to(sys.argv[1]) and not os.access(LIBRARY.parent, os.W_OK)
for name in library_names("cases"):
    run = farfield.run(farfield.load_case(name, days=0.25, spin_up_years=0), overwrite=True)
    print(name, "ran:", run.path / "report.html", flush=True)
"""


def pip(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", "pip", "--quiet", *map(str, arguments), "--no-deps"], check=True)


def contents(folder: Path) -> dict[Path, bytes]:
    return {each.relative_to(folder): each.read_bytes() for each in (folder / "farfield").rglob("*") if each.is_file()}


def main(folder: Path) -> None:
    pip("wheel", CHECKOUT, "--wheel-dir", folder)
    pip("install", next(folder.glob("*.whl")), "--no-compile", "--target", wheel := folder / "wheel")
    pip("install", f"git+{CHECKOUT.as_uri()}", "--no-compile", "--target", folder / "git")
    if contents(wheel) != contents(folder / "git"):
        sys.exit("The wheel and the git URL install different files. Commit your work first.")
    for each in (wheel, *wheel.rglob("*")):
        each.chmod(0o555)
    settings = {**os.environ, "PYTHONPATH": str(wheel), "HOME": str(folder), "FARFIELD_CACHE": str(folder / "cache")}
    if "FARFIELD_CACHE" in os.environ:  # to save recording the weather again
        (folder / "cache").mkdir()
        (folder / "cache/weather").symlink_to(Path(os.environ["FARFIELD_CACHE"], "weather"))
    bound = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []  # or root may write anywhere
    subprocess.run([*bound, sys.executable, "-c", CASES, wheel], cwd=folder, env=settings, check=True)


if __name__ == "__main__":
    main(Path(tempfile.mkdtemp(prefix="farfield-install-")))  # kept, for its reports
