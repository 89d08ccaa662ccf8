"""Compiled kernels on disk, as a package of three small modules meets them in separate runs."""

import json
import os
import shutil
import subprocess
import sys

import pytest

MODULES = {
    "__init__": "",
    "constants": "STEP = 1\n",
    "inner": """
from betawatch.core.compiled import lean_kernel
from toy.constants import STEP

@lean_kernel
def stepped(x):
    return x + STEP
""",
    "outer": """
from betawatch.core.compiled import kernel
from toy import (
    inner,
)

@kernel
def twice(x):
    return inner.stepped(x) + inner.stepped(0) + inner.stepped(-1)
""",
    "apart": """
from betawatch.core.compiled import kernel

@kernel
def halved(x):
    return x // 2
""",
}
RUN = """
import json
from toy import apart, inner, outer
value, _ = outer.twice(10), apart.halved(4)
kernels = inner.stepped, outer.twice, apart.halved
print(json.dumps([value, [k.__name__ for k in kernels for _ in k.stats.cache_misses]]))
"""
ALL = ["stepped", "twice", "halved"]


def run(folder, **variables):
    """The result, and the kernels that had to be compiled, once for each signature."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")} | variables
    command = [sys.executable, "-c", "import sys; sys.dont_write_bytecode = True\n" + RUN]
    return tuple(json.loads(subprocess.check_output(command, cwd=folder, env=environment)))


def release(folder, version):
    (folder / "toy.dist-info").mkdir(exist_ok=True)
    (folder / "toy.dist-info" / "METADATA").write_text(f"Name: toy\nVersion: {version}\n")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "toy").mkdir()
    for name, source in MODULES.items():
        (tmp_path / "toy" / f"{name}.py").write_text(source)
    release(tmp_path, "1.0")
    return tmp_path


def cached(folder, pattern):
    (file,) = (folder / "toy" / "__pycache__").glob(pattern)
    return file


def test_an_edit_renews_the_kernels_that_depend_on_it_and_an_upgrade_renews_all(folder):
    assert run(folder) == (12, ALL)
    assert run(folder) == (12, [])
    (folder / "toy" / "constants.py").write_text("STEP = 2\n")
    assert run(folder) == (15, ["stepped", "twice"])
    release(folder, "1.1")
    assert run(folder) == (15, ALL)


def zeroed(data):
    middle = len(data) // 4
    return data[:middle] + bytes(200) + data[middle + 200 :]


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_cache_heals(folder, ending):
    run(folder)
    damages = lambda data: b"", lambda data: data[: len(data) // 2], zeroed
    for name, damage in zip(ALL, damages, strict=True):
        file = cached(folder, f"*.{name}-*.{ending}")
        file.write_bytes(damage(file.read_bytes()))
    assert run(folder) == (12, ALL)
    assert run(folder) == (12, [])


def test_old_machine_code_under_a_fresh_index_is_not_run(folder):
    """A crash between numba's two writes leaves that."""
    run(folder)
    file = cached(folder, "*.twice-*.nbc")
    old = file.read_bytes()
    (folder / "toy" / "constants.py").write_text("STEP = 2\n")
    run(folder)
    file.write_bytes(old)
    assert run(folder) == (15, ["twice"])


def test_a_read_only_install_caches_elsewhere_or_nowhere(folder):
    blocked = folder / "toy" / "__pycache__"
    blocked.touch()  # permissions would not stop root
    home = {name: str(folder / "home") for name in ("HOME", "XDG_CACHE_HOME")}
    assert [run(folder, **home), run(folder, **home)] == [(12, ALL), (12, [])]
    shutil.rmtree(folder / "home")
    (folder / "home").touch()
    assert run(folder, **home) == (12, ALL)
