"""Version 0.1 as a yardstick: the same code is timed on it and on this tree, each in a process of its own."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

COMMIT = "ea5b539"
NO_HISTORY = f"not measured: commit {COMMIT} is not in the git history here"
_ROOT = Path(__file__).resolve().parents[1]
_PROGRAM = """
import sys, time
from pathlib import Path
import emulator
from emulator import *
assert Path(emulator.__file__).is_relative_to(Path.cwd()), "the wrong version was imported"
for line in sys.stdin:
    start_s = time.process_time()
    result = eval(line)
    print(result.slots.mean * result.trials / (time.process_time() - start_s), flush=True)
"""


@contextmanager
def old_tree() -> Iterator[Path | None]:
    """A temporary copy of the commit, or None without git or its history."""
    try:
        archive = subprocess.run(
            ["git", "archive", COMMIT], cwd=_ROOT, check=True, capture_output=True
        ).stdout
    except (OSError, subprocess.CalledProcessError):
        yield None
        return
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder).resolve()


@contextmanager
def both_versions(old: Path) -> Iterator[Callable[[str, str, int], tuple[float, float]]]:
    """Gives `slots_a_second`, of this tree and the old one, for code that gives a result on one core.

    As in `race`, they take turns. The time is the processor's, to which other load adds the least.
    """

    def slots_a_second(new_code: str, old_code: str, repeats: int) -> tuple[float, float]:
        rates = [tuple(map(_ask, workers, (new_code, old_code))) for _ in range(repeats + 1)][1:]
        return max(new for new, _ in rates), max(before for _, before in rates)

    with ExitStack() as stack:
        # The old kernels are cached with the old tree, and go when it does.
        caches = (dict[str, str](), {"RELAYJOULE_CACHE": str(old / "cache")})
        workers = [stack.enter_context(_worker(*each)) for each in zip((_ROOT, old), caches, strict=True)]
        yield slots_a_second


def _worker(tree: Path, environment: dict[str, str]) -> "subprocess.Popen[str]":
    return subprocess.Popen(
        [sys.executable, "-c", _PROGRAM],
        cwd=tree,
        env={**os.environ, "PYTHONPATH": str(tree), **environment},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def _ask(worker: "subprocess.Popen[str]", code: str) -> float:
    assert worker.stdin and worker.stdout
    print(code, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())
