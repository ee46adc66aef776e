"""Writes a file so that a failure leaves the existing file intact.

The content goes into a temporary file in the same folder, which then takes the place of the target in one step. So
after a full disk or an interruption, the target has either its old content or its new content, and never a part.
"""

import errno
import os
import secrets
import stat
from contextlib import suppress

from lmgarch._utils.messages import warn

# These errors mean that the folder is closed to us, or that the file is mounted. The file itself may still be writable.
_CANNOT_REPLACE = (errno.EACCES, errno.EPERM, errno.EROFS, errno.EBUSY)
_OWNER_ONLY_MODE = 0o600
_DEFAULT_MODE = 0o666  # Python's `open` uses this mode. The system then removes the bits of the user's umask.
_SAME_OWNER = -1  # This tells `os.chown` to leave the owner as it is.


def write_atomically(path: str, content: bytes) -> None:
    """Write `content` to `path`. An existing file keeps its permissions, and a symbolic link stays a link.

    If an existing file cannot be replaced, it is overwritten in place, with a warning.
    """
    old_status = os.stat(path) if os.path.exists(path) else None
    if old_status is not None:
        if not stat.S_ISREG(old_status.st_mode):
            # Replacing a pipe or a device would turn it into an ordinary file.
            _overwrite(path, content)
            return
        # A read-only file could be replaced all the same. Opening it for writing raises the usual PermissionError.
        os.close(os.open(path, os.O_WRONLY))
    try:
        _replace(os.path.realpath(path), content, old_status)
    except OSError as error:
        if old_status is None or error.errno not in _CANNOT_REPLACE:
            # The exception should name the user's path, and not the temporary file.
            raise OSError(error.errno, error.strerror or str(error), path) from error
        _overwrite(path, content)
        warn(
            f"{path} could not be replaced ({error.strerror}), so it was overwritten in place, where a failure would "
            "have spoilt it. Save in a folder where you may make files."
        )


def _overwrite(path: str, content: bytes) -> None:
    with open(path, "wb") as stream:
        stream.write(content)


def _replace(target: str, content: bytes, old_status: os.stat_result | None) -> None:
    """Write a temporary file, and rename it to `target`. `old_status` describes any file that is there already."""
    folder = os.path.dirname(target)
    temporary = os.path.join(folder, f".lmgarch-{secrets.token_hex(8)}")
    # The old file may be private, so its successor stays private until it has been given the same permissions.
    mode = _DEFAULT_MODE if old_status is None else _OWNER_ONLY_MODE
    try:
        with open(temporary, "xb", opener=lambda path, flags: os.open(path, flags, mode)) as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        if old_status is not None:
            _copy_permissions(old_status, temporary)
        os.replace(temporary, target)
    finally:
        with suppress(OSError):  # After a successful rename there is nothing left to remove.
            os.unlink(temporary)
    _sync_folder(folder)


def _copy_permissions(old_status: os.stat_result, path: str) -> None:
    """Give the file at `path` the old file's mode, and its group and owner as far as the system allows."""
    # Any member of a group may set that group, but only root may set the owner. So the group is first tried alone.
    for owner in (_SAME_OWNER, old_status.st_uid):
        with suppress(OSError, AttributeError):  # Windows has no `os.chown`.
            os.chown(path, owner, old_status.st_gid)
    os.chmod(path, stat.S_IMODE(old_status.st_mode))


def _sync_folder(folder: str) -> None:
    """Ask the system to write the folder's entries to disk, so that the rename survives a loss of power."""
    with suppress(OSError):  # Not every system can open or synchronise a folder.
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
