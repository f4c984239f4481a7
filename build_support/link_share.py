"""Link launch/ and config/ into the running environment, for `make setup`. Safe to repeat."""

import csv
import sys
import sysconfig
from pathlib import Path


def main() -> None:
    root = Path(__file__).resolve().parents[1]
    share = Path(sys.prefix, 'share/rotation_node')
    # `ros2 launch` does not look inside a linked folder, so each launch file gets its own link.
    launch = share / 'launch'
    if launch.is_symlink():
        launch.unlink()
    launch.mkdir(parents=True, exist_ok=True)
    links = {launch / source.name: source for source in root.glob('launch/*.py')}
    links[share / 'config'] = root / 'config'
    for link in [*launch.glob('*.py'), share / 'config']:
        if link.is_symlink() and link.readlink() != links.get(link):
            link.unlink()
    for link, source in links.items():
        if not link.is_symlink():
            link.symlink_to(source)

    # pip must remove the links with the package. Otherwise a later install would write through
    # them, and its removal would delete the sources.
    (record,) = Path(sysconfig.get_path('purelib')).glob('rotation_node-*.dist-info/RECORD')
    with record.open('r+', newline='', encoding='utf-8') as file:
        recorded = {row[0] for row in csv.reader(file)}
        csv.writer(file).writerows([link, '', ''] for link in links if str(link) not in recorded)


if __name__ == '__main__':
    main()
