import numpy as np
import pytest

from emulator.jit import kernel


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("RELAYJOULE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def scaling_by(factor):
    def scale(number):
        return number * factor

    return kernel(scale)


def loads(compiled):
    return sum(compiled.stats.cache_hits.values())


def test_each_constant_and_each_type_finds_its_own_code():
    for expected_loads in (0, 2):
        kernels = [scaling_by(factor) for factor in (2, 3)]
        assert [(scale(5), scale(np.float32(0.25))) for scale in kernels] == [(10, 0.5), (15, 0.75)]
        assert list(map(loads, kernels)) == [expected_loads] * 2


@pytest.mark.parametrize("damage", [lambda code: code[:-9], lambda code: code[:-9] + bytes(9), lambda _: b""])
def test_damaged_code_is_made_anew(folder, damage):
    scaling_by(2)(1)
    (stored,) = folder.glob("compiled/*/*")
    stored.write_bytes(damage(stored.read_bytes()))
    for expected_loads in (0, 1):
        scale = scaling_by(2)
        assert (scale(4), loads(scale)) == (8, expected_loads)


def test_a_cache_that_cannot_be_written_is_done_without(folder):
    folder.write_text("a file is in the way")
    assert scaling_by(2)(4) == 8
