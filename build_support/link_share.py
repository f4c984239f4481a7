"""Link launch/ and config/ into the running environment, for `make setup`."""

import csv
import sys
import sysconfig
from pathlib import Path


def main() -> None:
    root = Path(__file__).resolve().parents[1]
    share = Path(sys.prefix, 'share/rotation_node')
    share.mkdir(parents=True, exist_ok=True)
    links = [share / 'launch', share / 'config']
    for link in links:
        link.unlink(missing_ok=True)
        link.symlink_to(root / link.name)

    # pip must remove the links with the package. Otherwise a later install would write through
    # them, and its removal would delete the sources.
    (record,) = Path(sysconfig.get_path('purelib')).glob('rotation_node-*.dist-info/RECORD')
    with record.open('a', newline='', encoding='utf-8') as file:
        csv.writer(file).writerows([link, '', ''] for link in links)


if __name__ == '__main__':
    main()
