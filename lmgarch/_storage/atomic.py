"""Writing a file so that a failure leaves the old one whole."""

import errno
import os
import secrets
import stat
from contextlib import suppress

from lmgarch._utils.messages import warn

_NOT_REPLACEABLE = (errno.EACCES, errno.EPERM, errno.EROFS, errno.EBUSY)  # a closed folder, or a mounted file


def _sync_folder(folder: str) -> None:
    with suppress(OSError):  # not every system can
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def _replace(target: str, content: bytes, old: os.stat_result | None) -> None:
    folder, mode = os.path.dirname(target), 0o600 if old else 0o666
    beside = os.path.join(folder, f".lmgarch-{secrets.token_hex(8)}")
    try:
        with open(beside, "xb", opener=lambda path, flags: os.open(path, flags, mode)) as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        if old:
            for owner in (-1, old.st_uid):  # a member may keep the group, and only root the owner
                with suppress(OSError, AttributeError):
                    os.chown(beside, owner, old.st_gid)
            os.chmod(beside, stat.S_IMODE(old.st_mode))
        os.replace(beside, target)
    finally:
        with suppress(OSError):
            os.unlink(beside)
    _sync_folder(folder)


def _overwrite(path: str, content: bytes) -> None:
    with open(path, "wb") as stream:
        stream.write(content)


def write_atomically(path: str, content: bytes) -> None:
    """Through any symbolic link, and with the permissions of the file that was there."""
    old = os.stat(path) if os.path.exists(path) else None
    if old and not stat.S_ISREG(old.st_mode):  # a pipe or a device must stay one
        return _overwrite(path, content)
    if old:
        os.close(os.open(path, os.O_WRONLY))  # a read-only file is refused
    try:
        _replace(os.path.realpath(path), content, old)
    except OSError as error:
        if not old or error.errno not in _NOT_REPLACEABLE:
            raise OSError(error.errno, error.strerror or str(error), path) from error
        _overwrite(path, content)
        warn(
            f"{path} could not be replaced ({error.strerror}), so it was overwritten in place, where a failure would "
            "have spoilt it. Save in a folder where you may make files."
        )
