"""Runs the formatters and linters for scripts/lint.

clang-tidy is slow, so each pass leaves a mark named after everything that decides it: the file,
the project's headers that it includes, the flags, the configuration and the tool's version. None
of these holds the checkout's path, so all checkouts share the marks.
"""

import argparse
import functools
import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "lobatto"
FOLDERS = (".ci", "applications", "cmake", "docs", "include", "scripts", "source", "tests")
INCLUDE = re.compile(r'^\s*#\s*include\s*[<"]([^>"]+)[>"]', re.MULTILINE)


def language(file: Path) -> str:
    if file.suffix:
        return {".cc": "c++", ".h": "c++", ".sh": "shell", ".py": "python"}.get(file.suffix, "")
    first_line = file.read_bytes().partition(b"\n")[0]
    if not first_line.startswith(b"#!"):
        return ""
    return "python" if b"python" in first_line else "shell"


def project_files() -> list[Path]:
    return sorted(file for folder in FOLDERS for file in (ROOT / folder).rglob("*")
                  if file.is_file())


def passes(command: list[str], files: list[Path]) -> bool:
    """Runs a tool on the files, if there are any."""
    return not files or subprocess.run(command + [str(f) for f in files], cwd=ROOT).returncode == 0


def parsing_flags(command: str) -> list[str]:
    """What clang needs of a GCC command: no precompiled header, warnings or code generation."""
    flags = []
    words = iter(shlex.split(command))
    for word in words:
        if word == "-isystem":
            flags += [word, next(words)]
        elif word.startswith(("-D", "-U", "-I", "-std=", "-fopenmp")):
            flags.append(word)
    return flags


@functools.cache
def included_names(file: Path) -> list[str]:
    return INCLUDE.findall(file.read_text(errors="replace"))


class Unit:
    """A file as clang-tidy sees it."""

    def __init__(self, file: Path, flags: list[str]) -> None:
        self.file = file
        self.flags = flags

    @functools.cached_property
    def inputs(self) -> list[Path]:
        """The file and the project's headers that it includes, directly or not."""
        folders = [Path(flag[2:]) for flag in self.flags if flag.startswith("-I")]
        found = [self.file]
        for file in found:
            for name in included_names(file):
                candidates = (folder / name for folder in [file.parent, *folders])
                header = next((path.resolve() for path in candidates if path.is_file()), None)
                if header and header not in found:
                    found.append(header)
        return found

    def size(self) -> tuple[bool, int]:
        """Orders units roughly by the time that they take."""
        names = [name for file in self.inputs for name in included_names(file)]
        return any(name.startswith("deal.II/") for name in names), len(names)

    def command(self) -> list[str]:
        return ["clang-tidy", "--quiet", f"--config-file={ROOT}/.clang-tidy",
                f"--header-filter=^{ROOT}/", str(self.file), "--", "-xc++", *self.flags]

    def mark(self, settings: str, build: Path) -> Path:
        text = json.dumps([settings, self.command(), [str(file) for file in self.inputs]],
                          ensure_ascii=False)
        digest = hashlib.sha256(text.replace(str(build), "@").replace(str(ROOT), ".").encode())
        for file in self.inputs:
            digest.update(hashlib.sha256(file.read_bytes()).digest())
        return CACHE / "clang-tidy" / digest.hexdigest()


def units_for(files: list[Path], build: Path) -> list[Unit]:
    """A header is checked through a source that includes it, and alone if there is none."""
    compiled = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        file = Path(entry["file"]).resolve()
        if file.is_file() and not file.is_relative_to(build):
            compiled[file] = Unit(file, parsing_flags(entry["command"]))
    widest_flags = max((unit.flags for unit in compiled.values()), key=len)

    units = [compiled.get(file) or Unit(file, widest_flags)
             for file in files if file.suffix == ".cc"]
    for header in (file for file in files if file.suffix == ".h"):
        if not any(header in unit.inputs for unit in units):
            users = [unit for unit in compiled.values() if header in unit.inputs]
            units.append(min(users, key=Unit.size, default=Unit(header, widest_flags)))
    return units


def tidy(unit: Unit, mark: Path) -> bool:
    start = time.monotonic()
    result = subprocess.run(unit.command(), capture_output=True, text=True, errors="replace")
    report = f"clang-tidy {os.path.relpath(unit.file, ROOT)} ({time.monotonic() - start:.0f} s)"
    if result.returncode == 0:
        mark.parent.mkdir(parents=True, exist_ok=True)
        mark.touch()
    else:
        report += f" FAILED\n{result.stdout}{result.stderr}"
    print(report + "\n", end="", flush=True)
    return result.returncode == 0


def tidy_all(files: list[Path], build: Path, jobs: int) -> bool:
    if not files:
        return True
    # The other lines of the version name the processor.
    version = re.findall(r"version \S+", subprocess.getoutput("clang-tidy --version"))
    settings = f"{version}{(ROOT / '.clang-tidy').read_text()}"
    units = sorted(units_for(files, build), key=Unit.size, reverse=True)
    marks = {unit: unit.mark(settings, build) for unit in units}
    stale = [unit for unit in units if not marks[unit].exists()]
    print(f"clang-tidy: {len(stale)} to check, {len(units) - len(stale)} cached", flush=True)
    with ThreadPoolExecutor(jobs) as pool:
        results = list(pool.map(lambda unit: tidy(unit, marks[unit]), stale))
    return all(results)


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/lint")
    parser.add_argument("--build", type=Path, required=True, help="the configured build folder")
    parser.add_argument("--jobs", type=int, default=1, help="how many files to check at once")
    parser.add_argument("files", type=Path, nargs="*", help="by default, the whole project")
    arguments = parser.parse_args()
    for file in arguments.files:
        if not file.is_file():
            parser.error(f"{file} is not a file")

    files = [file.resolve() for file in arguments.files] or project_files()
    cpp, shell, python = ([file for file in files if language(file) == name]
                          for name in ("c++", "shell", "python"))
    typed = [file for file in python if not file.is_relative_to(ROOT / "tests")]
    results = {
        "clang-format": passes(["clang-format", "--dry-run", "--Werror"], cpp),
        "shellcheck": passes(["shellcheck", "--external-sources"], shell),
        "flake8": passes(["/usr/bin/python3", "-m", "flake8"], python),
        "mypy": passes(["/usr/bin/python3", "-m", "mypy", "--strict", "--scripts-are-modules",
                        "--ignore-missing-imports", f"--cache-dir={CACHE}/mypy"], typed),
        "clang-tidy": tidy_all(cpp, arguments.build.resolve(), arguments.jobs),
    }
    failed = [tool for tool, passed in results.items() if not passed]
    print(f"Lint failed: {', '.join(failed)}" if failed else "Lint passed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
