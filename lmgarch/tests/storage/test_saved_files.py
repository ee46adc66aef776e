"""A failed save never damages an existing file, and a file that cannot be opened says what is missing."""

import errno
import os
import stat
import subprocess
import sys

import pytest

import lmgarch as lg
from lmgarch._results.storage import restore
from lmgarch._storage.models import model_state
from lmgarch.tests import data

posix = pytest.mark.skipif(os.name != "posix", reason="needs links, pipes and permission bits")


@pytest.fixture(scope="module")
def fit():
    return lg.GARCH(data.simulated(300)["r"]).fit(starts=1)


@pytest.fixture
def old(tmp_path):
    (tmp_path / "fit.pkl").write_bytes(b"earlier work")
    return tmp_path / "fit.pkl"


def raising(error):
    def fail(*args):
        raise error

    return fail


@posix
def test_a_write_that_is_cut_short_leaves_the_old_file(fit, old):
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(OSError, match=r"fit\.pkl"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
        try:
            fit.save(old)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (old.read_bytes(), list(old.parent.iterdir())) == (b"earlier work", [old])


@pytest.mark.parametrize("step", ["fsync", "replace"])
@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space"), KeyboardInterrupt()], ids=repr)
def test_a_late_failure_leaves_the_old_file(fit, old, monkeypatch, step, error):
    monkeypatch.setattr(os, step, raising(error))
    with pytest.raises(type(error)):
        fit.save(old)
    assert (old.read_bytes(), list(old.parent.iterdir())) == (b"earlier work", [old])


@posix
def test_links_and_permissions_stay(fit, old):
    old.chmod(0o640)
    (link := old.with_name("latest")).symlink_to(old.name)
    fit.save(link)
    assert link.is_symlink()
    assert (lg.load(old).llf, stat.S_IMODE(old.stat().st_mode)) == (fit.llf, 0o640)
    fit.save(new := old.with_name("n" * 250))
    (usual := old.with_name("usual")).touch()
    assert new.stat().st_mode == usual.stat().st_mode


@posix
def test_a_pipe_stays_a_pipe(fit, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as stream:
        fit.save(pipe)
        assert lg.load(stream).llf == fit.llf


def test_a_read_only_file_is_refused(fit, old):
    old.chmod(0o444)
    if os.access(old, os.W_OK):
        pytest.skip("this user may write anything")
    with pytest.raises(PermissionError):
        fit.save(old)
    assert old.read_bytes() == b"earlier work"


def test_a_file_that_cannot_be_replaced_is_overwritten(fit, old, monkeypatch):
    monkeypatch.setattr(os, "replace", raising(OSError(errno.EBUSY, "Busy")))
    with pytest.warns(UserWarning, match="overwritten in place"):
        fit.save(old)
    assert (lg.load(old).llf, list(old.parent.iterdir())) == (fit.llf, [old])


def test_a_missing_folder_is_named(fit, tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent.+fit\.pkl'$"):
        fit.save(tmp_path / "absent" / "fit.pkl")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": "LaterGARCH"}, "no model LaterGARCH. Upgrade lmgarch"),
        ({"options": {"later": 1}}, "'later'.* Upgrade lmgarch"),
        ({"options": {"dist": "later"}}, "'later'.* Upgrade lmgarch"),
        ({"module": "__main__", "model": "Mine"}, "class Mine.* Define it again"),
    ],
)
def test_what_this_release_lacks_is_named(fit, change, message):
    with pytest.raises(ValueError, match=message):
        restore(model_state(fit.model) | change)


SUBCLASS = """
import io, pickletools, lmgarch as lg
from lmgarch.tests import data

class Mine(lg.GARCH):
    def fit(self, **options):
        return self.fit_constrained({"const": 0.25}, starts=1)

def local():
    class Inner(Mine):
        pass
    return Inner

frame = data.simulated(400)[["r", "q"]]
for family in (Mine, local()):
    fits = lg.batch.fit_many(family, frame, n_jobs=2)
    assert list(fits.params["const"]) == [0.25, 0.25]
    assert type(fits.results["r"].model) is family
fit = Mine(frame["r"]).fit()
assert len(lg.batch.monte_carlo(fit.model, fit.params, 300, 2, n_jobs=2).params) == 2
lg.batch.rolling(fit.model, 300, refit=50, n_jobs=2)
fit.save(file := io.BytesIO())
assert sum("GLOBAL" in code.name for code, _, _ in pickletools.genops(file.getvalue())) == 1
assert type(lg.load(io.BytesIO(file.getvalue())).model) is Mine
"""


@pytest.mark.slow
def test_a_subclass_in_a_script_reaches_the_workers_but_not_the_file():
    pytest.importorskip("joblib")
    done = subprocess.run([sys.executable, "-c", SUBCLASS], capture_output=True, text=True)
    assert not done.returncode, done.stderr
