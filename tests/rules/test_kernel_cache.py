"""The disk cache of compiled code, in fresh processes with a small kernel of their own."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and limits")

MODULE = """
from boats.native.compile import kernel

@kernel
def scaled(x):
    return FACTOR * x
"""
SCRIPT = """
import os, resource, sys
sys.path.insert(0, "install")
if {unprivileged} and os.getuid() == 0:  # root may write anywhere
    import boats.native.compile
    os.setuid(65534)
if {full_disk}:  # there is room for an index, but not for code
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
from small import scaled
print(scaled({value}), "compiled" if scaled.stats.cache_misses else "loaded")
"""


@pytest.fixture
def place():
    """A folder that any user can enter, with an install and a folder for temporary files."""
    with tempfile.TemporaryDirectory() as name:
        place = Path(name)
        place.chmod(0o755)
        (place / "install").mkdir()
        (place / "temporary").mkdir()
        install(place, factor=2)
        yield place


def install(place, factor):
    (place / "install/small.py").write_text(MODULE.replace("FACTOR", str(factor)))


def start(place, value=3, full_disk=False, unprivileged=False):
    """What the kernel gives in a process whose user has no home."""
    home = str(place / "install/small.py/home")
    environment = os.environ | {"NUMBA_CACHE_DIR": "", "HOME": home, "XDG_CACHE_HOME": home}
    environment["TMPDIR"] = str(place / "temporary")
    script = SCRIPT.format(value=value, full_disk=full_disk, unprivileged=unprivileged)
    line = [sys.executable, "-B", "-c", script]
    done = subprocess.run(line, cwd=place, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_a_failed_write_never_leads_to_other_code(place):
    assert start(place) == "6 compiled"
    install(place, factor=5)
    assert start(place, full_disk=True) == "15 compiled"
    assert start(place) == "15 compiled"
    # Without its index, Numba's own cache gives the name of the code for integers to other code.
    for index in place.rglob("*.nbi"):
        index.unlink()
    assert start(place, 0.5, full_disk=True) == "2.5 compiled"
    assert start(place, 0.5) == "2.5 compiled"


def test_a_read_only_install_uses_the_kernels_that_came_with_it(place):
    assert start(place) == "6 compiled"
    (place / "install/__pycache__").chmod(0o555)
    assert start(place, unprivileged=True) == "6 loaded"


def test_a_read_only_install_without_a_home_compiles_once_into_a_private_folder(place):
    (place / "install/__pycache__").touch()
    assert [start(place), start(place)] == ["6 compiled", "6 loaded"]
    (folder,) = (place / "temporary").iterdir()
    folder.chmod(0o777)
    assert start(place) == "6 compiled"
