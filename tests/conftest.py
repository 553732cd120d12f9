import gc
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from emulator.cli.commands import cli as root_command

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")
gc.set_threshold(100_000)  # as the command does


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run the command line in an empty folder. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments):
        return CliRunner().invoke(root_command, [str(word) for word in arguments], catch_exceptions=False)

    return invoke


@pytest.fixture
def real_data():
    """Find a third-party capture or trace, which is not ours to ship. Skips the test if it is absent."""

    def find(name):
        path = Path(__file__).resolve().parents[2] / "shared" / name
        if not path.exists():
            pytest.skip(f"the third-party file {name} is not on this machine")
        return path

    return find
