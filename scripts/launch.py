"""What the double-click launchers run: installs psiviewer into .venv if need be, and opens its window."""

import subprocess
import sys
import venv
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
HOME = ROOT / ".venv"
PROGRAMS = HOME / ("Scripts" if sys.platform == "win32" else "bin")
_FAILURE_SHOWS_WITHIN_S = 6


def pip_install(extras: str) -> bool:
    """Only wheels are taken, since a scorer's computer has no compiler."""
    options = ["--disable-pip-version-check", "--only-binary", ":all:", "--editable"]
    return not subprocess.call([PROGRAMS / "python", "-m", "pip", "install", *options, f"{ROOT}{extras}"])


def install() -> None:
    stamp, wanted = HOME / "launched", f"{ROOT}\n{(ROOT / 'pyproject.toml').read_text('utf-8')}"
    with suppress(OSError):
        if stamp.read_text("utf-8") == wanted:
            return
    print("Installing psiviewer. This needs the internet and a few minutes, and is done only once.", flush=True)
    try:
        venv.create(HOME, with_pip=True, symlinks=sys.platform != "win32")
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"Cannot write in {ROOT} ({error}). Move this folder into your own, and try again.")
    if not pip_install("[all]"):
        print("\nTrying without the optional parts, which read some formats and draft people's sleep.", flush=True)
        if not pip_install(""):
            sys.exit("\nThe installation failed; the lines above say why. Check the internet, and try again.")
    stamp.write_text(wanted, "utf-8")


def main() -> None:
    install()
    print("Starting psiviewer.", flush=True)
    window = subprocess.Popen([PROGRAMS / "psiviewer-window", *sys.argv[1:]], start_new_session=True)
    with suppress(subprocess.TimeoutExpired):
        if window.wait(_FAILURE_SHOWS_WITHIN_S):
            sys.exit(f"psiviewer could not start. Delete the folder {HOME} and try again.")


if __name__ == "__main__":
    main()
