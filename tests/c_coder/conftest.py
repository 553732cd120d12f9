import re
import subprocess
from pathlib import Path

import pytest

from firmware_models.c_coder import FOLDER
from tests.c_coder.library import Library
from tests.firmware.boards import lacking, need


@pytest.fixture(scope="session")
def driver(tmp_path_factory):
    need("cc")
    program = tmp_path_factory.mktemp("c-coder") / "driver"
    sources = [Path(__file__).with_name("driver.c"), *FOLDER.glob("src/*.c")]
    options = ["-std=c99", "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    command = ["cc", *options, f"-I{FOLDER / 'include'}", *sources, "-o", program]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode and re.search("[ab]san|-fsanitize", done.stderr):
        lacking("cc has no address and undefined-behaviour sanitizers")
    assert done.returncode == 0, done.stderr
    return program


@pytest.fixture
def c(driver):
    with subprocess.Popen(driver, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        yield Library(process)
