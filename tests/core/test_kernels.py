"""A cached kernel must never outlive a change to what it compiles in, nor damage to its files."""

import importlib
import sys

import pytest

from workbench.core.kernels.compiling import _fingerprint

INNER = """
from workbench.core.kernels.compiling import inner_kernel

@inner_kernel
def scaled(x):
    return {factor} * x
"""
OUTER = """
from shop.constants import OFFSET
from shop.inner import scaled
from workbench.core.kernels.compiling import kernel

@kernel
def total(x):
    return scaled(x) + OFFSET
"""


@pytest.fixture
def value_and_cache_hits(tmp_path, monkeypatch):
    """Imports a tiny kernel afresh, as a new process would, and calls it. It has a cache of its own."""
    (tmp_path / "shop" / "hybrid").mkdir(parents=True)
    (tmp_path / "shop" / "hybrid" / "outer.py").write_text(OUTER)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)

    def call(factor=None, offset=None):
        if factor:
            (tmp_path / "shop" / "inner.py").write_text(INNER.format(factor=factor))
            (tmp_path / "shop" / "constants.py").write_text(f"OFFSET = {offset}")
        _fingerprint.cache_clear()
        try:
            total = importlib.import_module("shop.hybrid.outer").total
            return total(1), len(total.stats.cache_hits)
        finally:
            for name in [name for name in sys.modules if name.split(".")[0] == "shop"]:
                del sys.modules[name]

    return call


def test_a_kernel_is_compiled_again_when_a_kernel_or_constant_of_another_folder_changes(value_and_cache_hits):
    assert value_and_cache_hits(2, 10) == (12, 0)
    assert value_and_cache_hits(3, 10) == (13, 0)
    assert value_and_cache_hits(3, 20) == (23, 0)
    assert value_and_cache_hits(3, 20) == (23, 1)


def overwritten(content):
    """Zeros over the start of the machine code. The file is as long as before, and still a valid pickle."""
    at = content.index(b"\x7fELF") if b"\x7fELF" in content else len(content) // 2
    return content[:at] + bytes(64) + content[at + 64 :]


def test_a_damaged_cache_is_rebuilt(value_and_cache_hits, tmp_path):
    """Numba keeps an index, .nbi, and compiled code, .nbc. Damage may also be in the middle of a file."""
    assert value_and_cache_hits(2, 10) == (12, 0)
    for pattern, damage in (
        ("*.nbc", overwritten),
        ("*.nbc", lambda content: b""),
        ("*.nbi", lambda content: content[:40]),
    ):
        for path in (tmp_path / "cache").rglob(pattern):
            path.write_bytes(damage(path.read_bytes()))
        assert value_and_cache_hits() == (12, 0)
    assert value_and_cache_hits() == (12, 1)
