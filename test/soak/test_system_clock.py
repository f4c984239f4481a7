"""The system's clock is set forwards and back under the node, as NTP does after a boot."""

import time
from pathlib import Path

import pytest

pytest.importorskip('rclpy', reason='these tests need ROS 2')

from diagnostic_msgs.msg import DiagnosticArray

from soak.traffic import Feed, settings, stream

pytestmark = [pytest.mark.soak, pytest.mark.timeout(300)]
YEAR_S = 365 * 86_400


@pytest.mark.parametrize('stock', ['0', '1'])
def test_system_clock_that_jumps_either_way(rig, stock):
    library = next(Path('/usr/lib').glob('*/faketime/libfaketimeMT.so.1'), None)
    if library is None:
        pytest.skip('this test needs libfaketime')
    offset_file, draft = rig.folder / 'offset', rig.folder / 'draft'
    offset_file.write_text('+0')
    node = rig.start(
        settings(imu=stream('imu')),
        ROTATION_NODE_STOCK_EXECUTOR=stock,
        LD_PRELOAD=str(library),
        FAKETIME_TIMESTAMP_FILE=str(offset_file),
        FAKETIME_CACHE_DURATION='1',
        FAKETIME_DONT_FAKE_MONOTONIC='1',
    )
    feed = Feed(rig, 'imu')
    diagnostics = rig.collect(DiagnosticArray, '/diagnostics')
    for offset_s in (3_600, -3_600, YEAR_S, -YEAR_S, 0):
        draft.write_text(f'{offset_s:+}')
        draft.replace(offset_file)

        def has_jumped(offset_s=offset_s):
            feed.check(10)
            return (
                diagnostics and abs(diagnostics[-1].header.stamp.sec - time.time() - offset_s) < 60
            )

        rig.wait(has_jumped)
        feed.check()
        rig.status('stream imu', lambda _, values: values['dropped'] == '0')
    assert node.stop() == 0
