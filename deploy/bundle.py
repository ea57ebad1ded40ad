"""Build a folder that installs xieta on a field computer with no network.

    python deploy/bundle.py OUT [--egm2008] [--platform win_amd64 --python-version 3.12]

Copy the folder over, and run `python deploy/run.py install` in it.
"""

import argparse
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def pip(*arguments: str) -> None:
    """Run pip in the checkout, and stop if it fails."""
    command = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check", *arguments]
    if subprocess.call(command, cwd=ROOT):
        sys.exit("The bundle could not be built: see above. Building one needs a network.")


def main() -> None:
    """Gather the wheels, the installer, the service files and the manual."""
    parser = argparse.ArgumentParser(description="Build an offline bundle of xieta.")
    parser.add_argument("out", type=Path, help="a new or empty folder")
    parser.add_argument("--egm2008", action="store_true", help="add the EGM2008 geoid (about 100 MB)")
    parser.add_argument(
        "--platform",
        action="append",
        default=[],
        help="the field computer's wheel tag, if not this machine's",
    )
    parser.add_argument("--python-version", help="the field computer's Python, if not this one")
    options = parser.parse_args()
    out = options.out.resolve()
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        sys.exit(f"{out} is not an empty folder. Name a new one.")

    wheels = out / "wheels"
    pip("wheel", "--no-deps", "--wheel-dir", str(wheels), ".")
    (wheel,) = wheels.glob("xieta-*.whl")
    wanted = [f"{wheel}[egm2008]" if options.egm2008 else str(wheel)]
    target = [f"--platform={platform}" for platform in options.platform]
    if options.python_version:
        target.append(f"--python-version={options.python_version}")
    if any(platform.startswith("win") for platform in options.platform):
        # pip judges "only on Windows" dependencies by the machine that it runs on.
        wanted += ["colorama", "tzdata"]
    pip(
        "download",
        "--only-binary=:all:",
        "-c",
        "deploy/constraints.txt",
        "--dest",
        str(wheels),
        *target,
        *wanted,
    )

    for folder in ("deploy", "docs", "examples"):
        shutil.copytree(
            ROOT / folder, out / folder, ignore=shutil.ignore_patterns("__pycache__", "bundle.py")
        )
    for name in ("README.md", "LICENSE"):
        shutil.copy(ROOT / name, out)
    print(f"Copy {out} to the field computer, and run `python deploy/run.py install` in it.")


if __name__ == "__main__":
    main()
