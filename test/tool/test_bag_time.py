"""`rotation_tool bag` follows the node's rules of time."""

import pytest

pytest.importorskip('rosbags')

import made_bags as made

from rotation_node.tool.main import main
from support.pan_robot import R_WORLD_BASE, SETTINGS, schedule
from support.wire import FULL_NAMES, STORE, angle_between, fields_of


def test_outputs_are_right_beside_a_wheel_and_end_with_their_joint(tmp_path, capsys):
    messages = []
    for source, data in schedule(1000, 5000, pan_until_ms=2000):
        topic, kind = ('/imu', 'Imu') if source == 'imu' else ('/joint_states', 'JointState')
        message = STORE.deserialize_cdr(data, FULL_NAMES[kind])
        messages.append((topic, fields_of(kind, message).stamp + len(messages), message))
    paths = made.write_bag(tmp_path / 'in', messages), tmp_path / 'out'
    (tmp_path / 'settings.yaml').write_text(SETTINGS)
    assert main(['bag', *map(str, paths), '--config', str(tmp_path / 'settings.yaml')]) == 0
    bases = [fields_of('Imu', message) for _, message in made.decoded(paths[1], '/base')]
    assert [base.stamp // 10**7 for base in bases] == list(range(100, 201))
    assert max(angle_between(base.rotation, R_WORLD_BASE) for base in bases) < 1e-12
    assert "300 joint 'pan' stopped" in ''.join(capsys.readouterr())
