"""The mode, owner, group and ACLs of a local file."""

import contextlib
import errno
import os
import stat
from typing import NamedTuple

_ACL_ATTRIBUTES = ("system.posix_acl_access", "system.posix_acl_default", "system.nfs4_acl")


class LocalAccess(NamedTuple):
    """Who may do what."""

    mode: int
    owner: int
    group: int
    acls: dict[str, bytes]


def read_access(path: str) -> LocalAccess:
    """As it is now."""
    status = os.stat(path)
    return LocalAccess(stat.S_IMODE(status.st_mode), status.st_uid, status.st_gid, _acls(path))


def grant_access(path: str, access: LocalAccess) -> None:
    """The group comes first: if it cannot be set, its rights must not go to another group."""
    now = read_access(path)
    if now.group != access.group:
        os.chown(path, -1, access.group)
    if now.mode != access.mode:
        os.chmod(path, access.mode)
    for name in now.acls.keys() - access.acls.keys():
        os.removexattr(path, name)
    for name, value in access.acls.items():
        os.setxattr(path, name, value)
    if now.owner != access.owner:
        with contextlib.suppress(PermissionError):  # only root may give a file away
            os.chown(path, access.owner, -1)


def _acls(path: str) -> dict[str, bytes]:
    try:
        present = os.listxattr(path) if hasattr(os, "listxattr") else []
    except OSError as error:
        if error.errno != errno.ENOTSUP:
            raise
        return {}
    return {name: os.getxattr(path, name) for name in present if name in _ACL_ATTRIBUTES}
