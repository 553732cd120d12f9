"""The instruction counter, against QEMU and counts made on paper; and the profiles, against the counter."""

import json
import random
import re
import statistics
from functools import cache, reduce
from operator import xor
from pathlib import Path

import pytest
from click.testing import CliRunner

from emulator.energy.device import CodingCost, Device
from emulator.energy.library import load_profile, profile_names
from emulator.lab.board import Batch, Code, connect
from firmware_models.counting import charges
from firmware_models.counting.__main__ import main
from firmware_models.counting.fit import GF65536_FACTOR, ROW_BYTES, ROWS, fit
from firmware_models.counting.image import COMPILER, CORES, Image, build, compiler_version
from firmware_models.counting.machine import FIELDS, Count, Machine
from tests.firmware.boards import PATIENT, board_port, need, need_unicorn

COUNTED = [
    *("ban-802156", "bg96", "cc2650", "cc2650-tsch", "nrf24l01p", "nrf52840-802154", "nrf52840-ble"),
    *("nrf54l15-802154", "nrf54l15-ble", "nrf9160", "sx1262"),
]
# Another compiler may add or save two cycles in a loop of 17 to 21. A change of method moves far more.
OTHER_COMPILER = 0.2


def need_counter():
    need("make", COMPILER)
    need_unicorn()


@cache
def machine(core):
    need_counter()
    return Machine(build(core))


@cache
def command(*arguments):
    need_counter()
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == 0
    return result.stdout


LOOP = """
00001000 g     F .text\t0000000c loop
    1000:\tb530      \tpush\t{r4, r5, lr}
    1002:\t2405      \tmovs\tr4, #5
    1004:\t9d00      \tldr\tr5, [sp, #0]
    1006:\t3c01      \tsubs\tr4, #1
    1008:\td1fc      \tbne.n\t1004 <loop+0x4>
    100a:\tbd30      \tpop\t{r4, r5, pc}
"""


@pytest.mark.parametrize("core", CORES)
def test_a_small_loop_costs_what_the_rule_says(core):
    need_counter()
    image = Image.from_listing(core, bytes.fromhex("30b5 0524 009d 013c fcd1 30bd"), LOOP)
    cycles = 4 + 1 + 5 * (2 + 1 + 1) + 4 * 2 + (4 + 2)
    assert Machine(image).call("loop") == Count(2 + 5 * 3 + 1, cycles)


def times(field, factor, byte):
    """By shift and add, on every symbol of the byte."""
    if field == 2:
        return byte * factor
    if field == 16 and byte > 15:
        return times(16, factor, byte >> 4) << 4 | times(16, factor, byte & 15)
    product = 0
    for bit in range(8):
        product ^= byte * (factor >> bit & 1)
        byte = byte << 1 ^ {16: 0x13, 256: 0x11D}[field] * (2 * byte >= field)
    return product


@pytest.mark.thorough
@pytest.mark.parametrize("core", CORES)
@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("count", [3, 9])
def test_the_counted_code_computes_the_right_bytes_at_the_stated_mean_cost(core, field, count):
    chance, cycles = random.Random(field), []
    for _ in range(200):
        factors = [chance.randrange(field) for _ in range(count)]
        rows = [chance.randbytes(7) for _ in factors]
        result, cost = machine(core).combine(field, factors, rows)
        products = [[times(field, factor, b) for b in row] for factor, row in zip(factors, rows, strict=True)]
        assert list(result) == [reduce(xor, column) for column in zip(*products, strict=True)]
        cycles.append(cost.cycles)
    stderr = statistics.stdev(cycles) / len(cycles) ** 0.5
    assert machine(core).mean(field, count, 7).cycles == pytest.approx(
        statistics.mean(cycles), abs=4 * stderr
    )


@pytest.mark.parametrize("core", CORES)
def test_a_large_generation_takes_at_most_ten_and_a_half_cycles_a_byte(core):
    assert machine(core).mean(256, 32, 240).cycles <= 10.5 * 32 * 240


@pytest.mark.parametrize("core", CORES)
@pytest.mark.parametrize("field", FIELDS)
def test_the_counted_coders_deliver_a_generation(core, field):
    chance = random.Random(field)
    payloads = [chance.randbytes(27) for _ in range(11)]
    assert machine(core).transfer(field, payloads).decoded == b"".join(payloads)


def test_the_whole_firmware_in_qemu_executes_as_many_instructions():
    """With -icount shift=6, the board's timer advances 64 ns for each instruction."""
    sizes = [(256, 32, 200), (16, 40, 100), (2, 64, 128)]
    expected = [machine("cortex-m0").mean(*size).instructions for size in sizes]
    batch = Batch([Code(*size) for size in sizes], repeat=2000, gap_us=0, quiet_us=0)
    with board_port("qemu", "-icount", "shift=6") as port, connect(port, **PATIENT) as connection:
        counted = [busy_us / 0.064 / batch.repeat for busy_us in connection.run(batch).busy_us]
    # The step's own marker, timer and dispatch add some tens of instructions to 8,000 or more.
    assert counted == pytest.approx(expected, rel=0.02)


def test_the_fit_recovers_a_model_and_reports_what_departs_from_it():
    model = CodingCost(200, 50, 12.5, 30)
    counts = {(r, b): Count(1, model.combination(r, b)) for r in ROWS for b in ROW_BYTES}
    fitted = fit(counts | {(1, 8): Count(1, 2 * model.combination(1, 8))})
    assert (fitted.cycles, fitted.rms_error, fitted.worst_error((1,))) == (model, 0, -0.5)


@pytest.mark.parametrize("name", COUNTED)
def test_a_profile_holds_to_a_recount(name):
    recount = json.loads(command("--json"))
    profile = load_profile(name)
    same_compiler = f"({recount['compiler']})" in profile.sources["COUNT"]
    entries = [entry for entry in recount["fits"] if entry["core"] == "cortex-m4"]
    assert [entry["field"] for entry in entries] == list(FIELDS)
    for entry in entries:
        tolerance = abs(entry["worst_error"]) + (0.01 if same_compiler else OTHER_COMPILER)
        cost = Device(profile).coding_cycles(entry["field"])
        for count in entry["counts"]:
            if count["rows"] in ROWS:
                stated = cost.combination(count["rows"], count["row_bytes"])
                assert stated == pytest.approx(count["cycles"], rel=tolerance)


def test_every_counted_profile_says_what_is_derived_and_what_is_assumed():
    assert [name for name in profile_names() if "COUNT" in load_profile(name).sources] == COUNTED
    for profile in map(load_profile, COUNTED):
        assert profile.coding == load_profile(COUNTED[0]).coding
        for field, cycles in profile.coding.items():
            assert {figure.kind for _, figure in cycles} == {"assumption" if field == "65536" else "derived"}
        assert profile.coding["65536"].per_byte.si == GF65536_FACTOR * profile.coding["256"].per_byte.si
    for name in ("cc2650", "nrf9160"):
        assert any("Cortex-M4 count stands in" in note for note in load_profile(name).notes)


def test_the_printed_sections_make_a_profile(tmp_path):
    path = tmp_path / "m0.yaml"
    path.write_text("extends: nrf24l01p\n" + command("--yaml", "cortex-m0"))
    profile = load_profile(path)
    assert f"Cortex-M0 ({compiler_version()})" in profile.sources["COUNT"]
    counted = machine("cortex-m0").mean(256, 20, 100).cycles
    assert Device(profile).coding_cycles(256).combination(20, 100) == pytest.approx(counted, rel=0.03)


@pytest.mark.thorough
def test_the_manual_has_the_whole_coders_counts_and_a_profile_is_charged_about_that_for_mixing():
    rows = [re.split(r"  +", line.strip()) for line in command("--coders").splitlines() if line[:3] == "GF("]
    assert len(rows) == 9
    same_compiler = f"({compiler_version()})" in load_profile(charges.PROFILE).sources["COUNT"]
    page = (Path(__file__).parents[2] / "docs" / "c-coder.md").read_text("utf-8")
    for row in rows:
        assert f"| {' | '.join(row)} |" in page or not same_compiler
    encode = charges.compare(machine(charges.CORE), 256, 32, 240)["encode"]
    assert encode.charged == pytest.approx(encode.counted, rel=0.03 if same_compiler else OTHER_COMPILER)


def test_a_cost_stated_in_three_parts_does_not_inherit_a_fourth(tmp_path):
    path = tmp_path / "own.yaml"
    path.write_text(
        "extends: nrf24l01p\ncoding: {256: {per_packet: 100, Per-Row: 10, per_byte: 2}, 16: {per_byte: 2}}"
    )
    own, shipped = Device(load_profile(path)), Device(load_profile("nrf24l01p"))
    assert own.coding_cycles(256).combination(3, 50) == 100 + 3 * (10 + 2 * 50)
    assert own.coding_cycles(16) == shipped.coding_cycles(16)._replace(per_byte=2)


@pytest.mark.thorough
def test_the_tables_cover_both_cores_and_every_field():
    rows = [line.split()[:2] for line in command().splitlines() if line.startswith("Cortex")]
    assert rows == 2 * [[core.title(), f"GF({field})"] for core in CORES for field in FIELDS]


def test_a_missing_tool_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    result = CliRunner().invoke(main, [], catch_exceptions=False)
    assert (result.exit_code, result.stdout) == (1, "")
    assert "apt install make gcc-arm-none-eabi" in result.stderr
