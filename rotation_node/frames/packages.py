"""Finds the files of ROS packages, without importing ROS."""

import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

# A `Path` folds the two slashes into one.
_ADDRESS = re.compile(r'(package|file)://?(.*)', re.DOTALL)


def is_address(name: str) -> bool:
    """Whether `name` starts with `package://` or `file://`."""
    return _ADDRESS.fullmatch(name) is not None


def locate(name: str | os.PathLike[str]) -> Path:
    """Return the file that a path, `file://` or `package://` names.

    Raises:
        ValueError: the package is not installed.
    """
    name = os.fspath(name)
    address = _ADDRESS.fullmatch(name)
    if address and address[1] == 'package':
        package, _, inside = address[2].partition('/')
        if share := _share_folder(package):
            return share / inside.lstrip('/')
        raise ValueError(f'no package {package!r} is installed; is its workspace sourced?')
    if address:
        name = name.removeprefix('file:').removeprefix('//')
    return Path(os.path.expanduser(name))


def find_package(package: str, near: Path) -> Path:
    """Return the folder of an installed package, else of one around or beside the file `near`.

    Raises:
        ValueError: there is no such package.
    """
    sources = (folder for folder in _folders_near(near) if _package_name(folder) == package)
    if found := _share_folder(package) or next(sources, None):
        return found
    raise ValueError(
        f'no package {package!r} is installed, and none lies around or beside {near.parent}; '
        'is its workspace sourced?'
    )


def _share_folder(package: str) -> Path | None:
    for prefix in [*os.environ.get('AMENT_PREFIX_PATH', '').split(os.pathsep), sys.prefix]:
        if prefix and package and os.path.isdir(Path(prefix, 'share', package)):
            return Path(prefix, 'share', package)
    return None


def _folders_near(file: Path) -> Iterator[Path]:
    """Yield those around the file, those beside its package, then its workspace's packages."""
    around = Path(os.path.abspath(file)).parents
    yield from around
    own = next((folder for folder in around if os.path.isfile(folder / 'package.xml')), around[0])
    yield from sorted(own.parent.glob('*'))
    if workspace := next((folder for folder in own.parents if folder.name == 'src'), None):
        for pattern in ('*/package.xml', '*/*/package.xml'):
            yield from sorted(manifest.parent for manifest in workspace.glob(pattern))


def _package_name(folder: Path) -> str:
    """A clone's folder is often named for its repository, so the manifest decides."""
    try:
        return ElementTree.parse(folder / 'package.xml').findtext('name', '').strip()
    except (OSError, ElementTree.ParseError, ValueError, LookupError):
        return folder.name if os.path.isdir(folder) else ''
