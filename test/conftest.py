"""Fixtures that every layer's tests share. This file also puts its folder on the import path."""

import os
from pathlib import Path

import pytest


@pytest.fixture(scope='session')
def data_dir():
    folder = os.environ.get('ROTATION_NODE_TEST_DATA')
    if not folder or not Path(folder).is_dir():
        pytest.skip('set ROTATION_NODE_TEST_DATA to the folder of recordings to run this test')
    return Path(folder).resolve()


@pytest.fixture(scope='session')
def bags_dir(data_dir):
    for library in ('rosbags', 'mcap'):
        pytest.importorskip(library, reason=f'bags need the {library} library')
    return data_dir / 'bags'


@pytest.fixture
def rig(tmp_path):
    pytest.importorskip('rclpy', reason='this test needs ROS 2')
    from support.live import Rig

    rig = Rig(tmp_path)
    yield rig
    rig.close()
