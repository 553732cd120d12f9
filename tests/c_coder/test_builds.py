"""The C coder as others build it: with CMake, from C++, for a bare Cortex-M, and as a Zephyr module."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from firmware_models.c_coder import FOLDER
from firmware_models.counting.image import COMPILER
from tests.firmware.boards import need

STRICT = "-Wall -Wextra -pedantic -Wshadow -Wconversion -Wcast-qual -Werror"
EXAMPLE = FOLDER / "example" / "example.c"


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build(source, folder, *options):
    need("cmake", "make")
    run("cmake", "-S", source, "-B", folder, *options)
    run("cmake", "--build", folder)


def test_the_example_builds_from_a_copy_of_the_folder_and_decodes(tmp_path):
    need("cc")
    printed = run(sys.executable, "-m", "firmware_models.c_coder").strip()
    copy = shutil.copytree(printed, tmp_path / "my libraries" / "coder")
    build(copy / "example", tmp_path / "build", f"-DCMAKE_C_FLAGS=-std=c99 {STRICT}")
    assert run(tmp_path / "build" / "example") == "Any four packets will do here.\n"


def test_the_manual_shows_the_example_as_it_is():
    text = EXAMPLE.read_text()
    assert len(text.splitlines()) <= 30
    assert f"```c\n{text}```" in (Path(__file__).parents[2] / "docs" / "c-coder.md").read_text("utf-8")


CPP = """
#include <array>
#include "rlnc.h"

int main()
{
    constexpr int n = 5;
    static_assert(RLNC_PACKET_BYTES(16, n, 10) == 17, "a header, three bytes of coefficients, the payload");
    std::array<uint32_t, RLNC_DECODER_WORDS(16, n, 10)> memory;
    const rlnc_format format{16, n, 10, false, false};
    rlnc_decoder decoder;
    rlnc_decoder_init(&decoder, &format, memory.data(), memory.size());
    rlnc_random random = 1;
    return rlnc_decoder_lacking(&decoder) != n || rlnc_random_below(&random, 1);
}
"""


@pytest.mark.thorough
def test_a_project_in_c_plus_plus_alone_links_it(tmp_path):
    need("cc", "c++")
    (tmp_path / "main.cpp").write_text(CPP)
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.13)\nproject(app CXX)\n"
        f'add_subdirectory("{FOLDER}" rlnc)\n'
        "add_executable(app main.cpp)\ntarget_link_libraries(app PRIVATE rlnc)\n"
    )
    build(tmp_path, tmp_path / "build", f"-DCMAKE_CXX_FLAGS=-std=c++11 {STRICT} -Wold-style-cast")
    assert run(tmp_path / "build" / "app") == ""


@pytest.mark.thorough
@pytest.mark.parametrize("options", ["-mcpu=cortex-m0 -Os", "-mcpu=cortex-m0 -O2", "-mcpu=cortex-m4 -O2"])
def test_for_a_bare_core_it_has_only_code_with_its_own_prefix_and_needs_nothing(tmp_path, options):
    need(COMPILER)
    settings = {
        "SYSTEM_NAME": "Generic",
        "C_COMPILER": COMPILER,
        "TRY_COMPILE_TARGET_TYPE": "STATIC_LIBRARY",
        "C_FLAGS": f"-mthumb {options} -std=c99 {STRICT}",
    }
    build(FOLDER, tmp_path, *(f"-DCMAKE_{name}={value}" for name, value in settings.items()))
    whole = tmp_path / "whole.o"
    run("arm-none-eabi-ld", "-r", "--whole-archive", tmp_path / "librlnc.a", "-o", whole)
    code_bytes, *variables = map(int, run("arm-none-eabi-size", whole).splitlines()[1].split()[:3])
    assert code_bytes < 8192 and variables == [0, 0]
    shared = [line.split()[-2:] for line in run("arm-none-eabi-nm", "-g", whole).splitlines()]
    assert shared and all(kind == "T" and name.startswith("rlnc_") for kind, name in shared)


ZEPHYR_STAND_INS = """
function(zephyr_include_directories folder)
    message("${folder}/rlnc.h")
endfunction()
function(zephyr_library_named name)
endfunction()
function(zephyr_library_sources)
    message("${ARGV}")
endfunction()
"""


@pytest.mark.parametrize("enabled", [True, False])
def test_the_zephyr_module_names_every_source_if_its_option_is_set(tmp_path, enabled):
    """With stand-ins for Zephyr's commands: this is no build inside Zephyr."""
    need("cmake")
    module = yaml.safe_load((FOLDER / "zephyr" / "module.yml").read_text())["build"]
    (option,) = re.findall(r"^config (\w+)", (FOLDER / module["kconfig"]).read_text(), re.MULTILINE)
    script = tmp_path / "module.cmake"
    script.write_text(f'{ZEPHYR_STAND_INS}include("{FOLDER / module["cmake"]}/CMakeLists.txt")')
    command = ["cmake", *[f"-DCONFIG_{option}=y"] * enabled, "-P", script]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    named = {Path(path).resolve() for path in re.findall(r"[^;\n]+", said)}
    assert named == ({FOLDER / "include" / "rlnc.h", *FOLDER.glob("src/*.c")} if enabled else set())
