"""Print every benchmark: `python -m benchmarks [TOPIC ...]`. Exits 1 if a target is missed."""

import importlib
import platform
import sys
from pathlib import Path

from emulator.coding.simd import instruction_set
from emulator.engines.trials import usable_cores

TOPICS = ("commands", "coder", "engines", "deployments", "advice", "chains", "scaling", "captures", "logs")


def main(topics: list[str]) -> int:
    if unknown := set(topics) - set(TOPICS):
        sys.exit(f"There is no benchmark called {min(unknown)}. Choose from: {', '.join(TOPICS)}.")
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    cpu = next((line.split(":")[1].strip() for line in lines if "model name" in line), platform.machine())
    print(f"{cpu}, {usable_cores()} cores, {instruction_set().name}, Python {platform.python_version()}")
    missed = False
    for topic in topics or TOPICS:
        print(f"\n| {topic.capitalize()} | Figure | Target |\n|---|---|---|", flush=True)
        for row in importlib.import_module(f"benchmarks.{topic}").measure():
            missed |= row.met is False
            print(
                f"| {row.what} | {row.figure} | {row.target}{' (missed)' * (row.met is False)} |", flush=True
            )
    return int(missed)


sys.exit(main(sys.argv[1:]))
