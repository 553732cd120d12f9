"""Every way to multiply against galois: on this CPU where it can, and in an emulator of one that can."""

import importlib.metadata
import os
import platform
import struct
import subprocess
import sys
from functools import cache

import llvmlite.binding as llvm
import numpy as np
import pytest

from emulator.coding.fields import MATRIX_BYTES_START, get_field
from emulator.coding.products import INSTRUCTION_SETS, best_instruction_set
from tests.coding.machines import bochs_inverts_gfni, busiest_loop, run_here, run_in_bochs, run_in_unicorn
from tests.coding.oracle import gf, symbols
from tests.firmware.boards import lacking, need

BY_NAME = {instructions.name: instructions for instructions in INSTRUCTION_SETS}
X86, ARM = "x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu"
SHAPES = ((5, 3, 256 + 128 + 64 + 32), (1, 0, 32), (2, 130, 288), (4, 520, 32), (256, 1, 256))
"""Packets, rows and bytes: every tile, no rows, and rows in several blocks. The last has every product."""
EACH_FIELD = pytest.mark.parametrize(
    "order", [256, *(pytest.param(order, marks=pytest.mark.thorough) for order in (2, 16, 65536))]
)


@cache
def cases(order, each_term_inverted=False):
    """Jobs, and what each must have become. Nothing is aligned, and the bytes around the result stay."""
    field, random, pairs = get_field(order), np.random.default_rng(order), []
    for packets, count, width in SHAPES:
        stride, tables = field.packed_bytes(count), field.tables.tobytes()
        factors, rows = random.bytes(packets * stride), random.bytes(count * width)
        if packets == 256 and order <= 256:
            factors = rows = bytes(range(256))
        at = np.cumsum([64, len(tables), len(factors) + 1, len(rows) + 3])
        job = struct.pack("<8Q", at[0], at[1], stride, at[2], count, at[3], packets, width)
        job += tables + factors + b"\xff" + rows + b"\xff" * 3
        product = np.zeros((packets, 8 * width // field.bits), int)
        if count:
            left = symbols(factors, order).reshape(packets, -1)[:, :count]
            product = np.array(matrix_product(left, symbols(rows, order).reshape(count, -1), order))
        bits = product.reshape(-1, 1).astype(int) >> np.arange(field.bits) & 1
        packed, guard = (
            np.packbits(bits ^ (each_term_inverted and count % 2), bitorder="little").tobytes(),
            b"\xa5" * 64,
        )
        pairs.append((job + random.bytes(len(packed)) + guard, job + packed + guard))
    return [job for job, _ in pairs], [result for _, result in pairs]


def matrix_product(left, right, order):
    return sum((left[:, [row]] * right[[row]] for row in range(len(right))), gf(order)(0))


@EACH_FIELD
@pytest.mark.parametrize("name", BY_NAME)
def test_what_this_cpu_has_matches_galois(name, order):
    features = {f"+{feature}" for feature, present in llvm.get_host_cpu_features().items() if present}
    if not features.issuperset(BY_NAME[name].features):
        pytest.skip(f"this CPU lacks {name}")
    jobs, results = cases(order)
    assert run_here(BY_NAME[name], get_field(order).bits, jobs) == results


@EACH_FIELD
def test_neon_matches_galois_in_unicorn(order):
    jobs, results = cases(order)
    assert run_in_unicorn(BY_NAME["NEON"], get_field(order).bits, jobs) == results


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "order"),
    [*(("AVX-512 with GFNI", order) for order in (2, 16, 256)), ("AVX2 with GFNI", 256), ("AVX-512", 256)],
)
def test_gfni_and_avx512_match_galois_in_bochs(name, order, tmp_path):
    need("bochs", "cc")
    jobs, results = cases(order, "GFNI" in name and order > 2 and bochs_inverts_gfni())
    assert run_in_bochs(BY_NAME[name], get_field(order).bits, jobs, tmp_path) == results


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "triple", "mnemonic", "times"),
    [
        ("AVX-512 with GFNI", X86, "vgf2p8affineqb", 16),
        ("AVX2 with GFNI", X86, "vgf2p8affineqb", 8),
        ("AVX-512", X86, "vpshufb", 32),
        ("AVX2", X86, "vpshufb", 16),
        ("NEON", ARM, "tbl", 32),
    ],
)
def test_a_whole_tile_stays_in_registers(name, triple, mnemonic, times):
    loop = busiest_loop(BY_NAME[name], triple, mnemonic)
    assert loop.count(mnemonic) >= times
    assert "Spill" not in loop


def test_the_matrices_for_gfni_are_those_in_isal():
    try:
        files = importlib.metadata.files("pyeclib")
    except importlib.metadata.PackageNotFoundError:
        lacking("the Python package pyeclib is not installed")
    (library,) = (file for file in files if "libisal" in file.name)
    if platform.machine() != "x86_64":
        pytest.skip("ISA-L has that table only on x86-64")
    matrices = get_field(256).tables.tobytes()[MATRIX_BYTES_START:][: 256 * 8]
    assert len(set(matrices)) > 200
    assert matrices in library.read_binary()


@pytest.mark.parametrize(
    ("triple", "features", "name"),
    [
        (X86, "+avx2,+avx512bw,+avx512vl,+gfni", "AVX-512 with GFNI"),
        (X86, "+avx2,-avx512bw,-avx512vl,+gfni", "AVX2 with GFNI"),
        (X86, "+avx2,+avx512bw,+avx512vl,-gfni", "AVX-512"),
        (X86, "+avx2,+avx512f,-avx512bw,-gfni", "AVX2"),
        (X86, "-avx2,+gfni", "portable"),
        ("arm64-apple-darwin23", "", "NEON"),
        ("armv7l-unknown-linux-gnueabihf", "+neon", "portable"),
    ],
)
def test_the_fastest_instructions_that_a_cpu_has_are_chosen(triple, features, name):
    assert best_instruction_set(triple, features).name == name


@pytest.mark.thorough
def test_a_plain_cpu_encodes_and_decodes_the_same_bytes():
    code = (
        "import hashlib; from emulator import Decoder, Encoder\n"
        "from emulator.coding.simd import instruction_set\n"
        "data, digest = hashlib.shake_128().digest(900), hashlib.sha256()\n"
        "for q in (16, 256):\n"
        "    for size in range(1, 300, 7):\n"
        "        packets = [data[at : at + size] for at in range(0, 600, 75)]\n"
        "        encoder, decoder = Encoder(packets, q, seed=size), Decoder(8, size, q)\n"
        "        while not decoder.complete:\n"
        "            decoder.add(packet := encoder.encode())\n"
        "            digest.update(packet.payload)\n"
        "        assert decoder.decode() == packets\n"
        "print(digest.hexdigest(), instruction_set().name)"
    )

    def output(**environment):
        return subprocess.check_output([sys.executable, "-c", code], env=os.environ | environment, text=True)

    digest, name = output(NUMBA_CPU_NAME="generic").split()
    assert name in ("portable", "NEON")
    assert digest == output().split()[0]
