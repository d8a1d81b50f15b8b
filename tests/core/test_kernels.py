"""A cached kernel must never outlive a change to what it compiles in, in whichever folder that lies."""

import os
import subprocess
import sys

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


def test_a_kernel_is_compiled_again_when_a_kernel_or_constant_of_another_folder_changes(tmp_path):
    (tmp_path / "shop" / "hybrid").mkdir(parents=True)
    (tmp_path / "shop" / "hybrid" / "outer.py").write_text(OUTER)
    script = "from shop.hybrid.outer import total; print(total(1), len(total.stats.cache_hits))"
    paths = os.pathsep.join([str(tmp_path), *sys.path])
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": paths}

    def value_and_cache_hits(factor, offset):
        (tmp_path / "shop" / "inner.py").write_text(INNER.format(factor=factor))
        (tmp_path / "shop" / "constants.py").write_text(f"OFFSET = {offset}")
        return subprocess.check_output([sys.executable, "-B", "-c", script], env=environment, text=True).split()

    assert value_and_cache_hits(2, 10) == ["12", "0"]
    assert value_and_cache_hits(3, 10) == ["13", "0"]
    assert value_and_cache_hits(3, 20) == ["23", "0"]
    assert value_and_cache_hits(3, 20) == ["23", "1"]
