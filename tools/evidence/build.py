"""What the mutation and coverage tools share: building the project's C outside Bazel."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Sequence

ROOT = Path(__file__).resolve().parents[2]
CORES = len(os.sched_getaffinity(0))
COMPILER = [os.environ.get("CC", "clang"), "-std=c11", "-D_GNU_SOURCE", "-gdwarf-4", "-pthread"]
SANITIZE = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]

Command = Sequence[str | Path]


def must(command: Command) -> str:
    """Runs a command in the checkout and returns its output. A failure ends the program."""
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, errors="replace")
    if result.returncode != 0:
        sys.exit(f"failed: {' '.join(map(str, command))[:300]}\n{result.stdout}{result.stderr}")
    return result.stdout


def compile_all(sources: Sequence[Path], folder: Path, flags: Command) -> list[Path]:
    """Leaves an object for each source in `folder`, and returns them."""
    folder.mkdir(parents=True, exist_ok=True)
    objects = [folder / f"{source.parent.name}_{source.stem}.o" for source in sources]
    commands: list[Command] = [
        [*COMPILER, "-I.", "-Icore", *flags, "-c", source, "-o", output]
        for source, output in zip(sources, objects)
    ]
    with ThreadPoolExecutor(CORES) as pool:
        list(pool.map(must, commands))
    return objects


def read_excuses(path: Path) -> set[str]:
    """The entries of a list whose comments give their reasons."""
    return {line for line in path.read_text().splitlines() if line and not line.startswith("#")}
