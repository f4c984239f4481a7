"""`rotation_tool bag` copies exactly what it does not convert."""

import pytest
import yaml

pytest.importorskip('rosbags')
pytest.importorskip('mcap')

import made_bags as made
from mcap.reader import make_reader
from mcap.records import Chunk
from mcap.stream_reader import StreamReader
from mcap.writer import CompressionType, IndexType, Writer

from rotation_node.tool.main import main

IMU_DEFINITION = made.TYPES.generate_msgdef(made.IMU, ros_version=2)[0].encode()
JAZZY_QOS = """- history: keep_last
  depth: 5
  reliability: best_effort
  durability: volatile
  deadline: {sec: 1, nsec: 0}
  lifespan: {sec: 1, nsec: 0}
  liveliness: automatic
  liveliness_lease_duration: {sec: 1, nsec: 0}
  avoid_ros_namespace_conventions: false"""


def write_mcap(path, qos='', **options):
    with path.open('wb') as file:
        writer = Writer(file, **options)
        writer.start('ros2')
        imu = writer.register_schema(made.IMU, 'ros2msg', IMU_DEFINITION)
        first, second = (
            writer.register_schema('acme.Pose', 'protobuf', bytes(range(n, 256))) for n in (0, 9)
        )
        writer.register_schema('unused', 'flatbuffer', b'\xff\0')
        channels = [
            writer.register_channel('/imu/data', 'cdr', imu, {'offered_qos_profiles': qos}),
            writer.register_channel('/imu/data', 'cdr', imu, {'publisher': 'second'}),
            writer.register_channel('pose', 'protobuf', first, {'serial': 'é', 'b': ''}),
            writer.register_channel('pose', 'protobuf', second),
            writer.register_channel('no schema\x1b[2J', 'json', 0),
        ]
        writer.register_channel('empty', 'protobuf', first, {'a': 'b'})
        writer.add_metadata('calibration', {'by': 'hand'})
        for number, (_, time_ns, data) in enumerate(made.serialized(made.imu_series(20))):
            payload = data if number % 5 < 2 else b'\x28\xb5\x2f\xfd' * (number % 3)
            writer.add_message(channels[number % 5], time_ns, payload, time_ns - 7, number + 1)
        writer.add_attachment(3, 4, 'map.png', 'image/png', bytes(range(256)) * 9)
        writer.add_metadata('calibration', {'by': 'machine'})
        writer.add_metadata('rosbag2', {'serialized_metadata': 'custom_data: {site: lake}'})
        writer.finish()
    return path


def content(path):
    with path.open('rb') as file:
        reader = make_reader(file, validate_crcs=True)
        summary = reader.get_summary()
        schemas = {n: (s.name, s.encoding, s.data) for n, s in summary.schemas.items()}
        channels = {
            n: (c.topic, c.message_encoding, c.metadata, schemas.get(c.schema_id))
            for n, c in summary.channels.items()
        }
        return {
            'schemas': list(schemas.values()),
            'channels': list(channels.values()),
            'messages': [
                (channels[c.id], m.log_time, m.publish_time, m.sequence, m.data)
                for _, c, m in reader.iter_messages()
            ],
            'attachments': list(reader.iter_attachments()),
            'metadata': [each for each in reader.iter_metadata() if each.name != 'rosbag2'],
            'rosbag2': [
                each.metadata for each in reader.iter_metadata() if each.name == 'rosbag2'
            ],
        }


@pytest.fixture
def convert(tmp_path):
    def run(source, output, *options, code=0):
        (tmp_path / 'settings.yaml').write_text('{}')
        paths = [source, tmp_path / output, '--config', tmp_path / 'settings.yaml']
        assert main(['bag', *map(str, paths), *options]) == code
        return tmp_path / output

    return run


@pytest.mark.parametrize(
    'options',
    [
        *({'compression': each} for each in CompressionType),
        {'chunk_size': 500, 'index_types': IndexType.NONE, 'use_statistics': False},
        {'use_chunking': False},
    ],
)
def test_everything_in_an_mcap_file_is_kept(convert, tmp_path, options):
    old = content(write_mcap(tmp_path / 'indexed.mcap'))
    new = content(convert(write_mcap(tmp_path / 'in.mcap', **options), 'out.mcap'))
    for kind in ('schemas', 'channels', 'messages', 'attachments', 'metadata'):
        assert old[kind]
        assert [each for each in new[kind] if each in old[kind]] == old[kind]
    assert len(new['messages']) == 20 + 3 * 8
    (about,) = new['rosbag2']
    assert yaml.safe_load(about['serialized_metadata'])['custom_data'] == {'site': 'lake'}


def test_qos_is_spelled_one_way_in_a_file_and_its_version_says_which(convert, tmp_path):
    folder = convert(write_mcap(tmp_path / 'in.mcap', JAZZY_QOS), 'out')
    new = content(made.storage_file(folder))
    profiles = [each[2].get('offered_qos_profiles') for each in new['channels']]
    assert {yaml.safe_load(each)[0]['history'] for each in profiles if each} == {'keep_last'}
    assert yaml.safe_load(new['rosbag2'][0]['serialized_metadata'])['version'] == 9
    assert 'version: 8' in (folder / 'metadata.yaml').read_text()


@pytest.mark.parametrize('has_checksums', [True, False])
def test_chunks_have_checksums_if_those_of_the_input_have(convert, tmp_path, has_checksums):
    result = convert(write_mcap(tmp_path / 'in.mcap', enable_crcs=has_checksums), 'out.mcap')
    with result.open('rb') as file:
        records = StreamReader(file, emit_chunks=True).records
        (chunk,) = (each for each in records if isinstance(each, Chunk))
    assert bool(chunk.uncompressed_crc) == has_checksums


def test_what_sqlite3_cannot_hold_is_named(convert, tmp_path, capsys):
    convert(write_mcap(tmp_path / 'in.mcap'), 'out.db3')
    assert 'attachments, metadata records, channel metadata, schemas' in capsys.readouterr().err


def test_a_cut_attachment_costs_nothing_else(convert, tmp_path):
    source = write_mcap(tmp_path / 'in.mcap', chunk_size=1)
    data = source.read_bytes()
    source.write_bytes(data[: data.index(b'map.png') + 500])
    new = content(convert(source, 'out.mcap', code=1))
    assert (len(new['messages']), new['attachments']) == (20 + 3 * 8, [])


@pytest.mark.parametrize(
    ('remapping', 'topic'),
    [('imu/data:=ORB-SLAM', '/ORB-SLAM'), ('/ORB-SLAM:=imu/data', '/imu/data')],
)
def test_a_name_that_only_ros1_allows_can_be_remapped(convert, tmp_path, remapping, topic):
    series = [('ORB-SLAM', *each[1:]) for each in made.imu_series(3, made.ROS1_TYPES)]
    result = convert(made.write_ros1(tmp_path / 'in.bag', series), 'out', '--remap', remapping)
    assert len(made.decoded(result, '/imu/rpy')) == len(made.decoded(result, topic)) == 3


def test_a_terminal_escape_in_a_name_is_not_printed_raw(convert, tmp_path, capsys):
    series = [('/a\x1b[2J', *each[1:]) for each in made.imu_series(3)]
    source = made.write_bag(tmp_path / 'in', series)
    convert(source, 'out', code=2)
    convert(source, 'out', '--remap', 'imu/data:=/a\x1b[2J')
    text = ''.join(capsys.readouterr())
    assert '\x1b' not in text
    assert text.count('/a\\x1b[2J') >= 2


def test_a_folder_of_recordings_is_refused_with_their_names(convert, tmp_path, capsys):
    day = tmp_path / 'day'
    (day / 'photos').mkdir(parents=True)
    (day / 'empty').touch()
    (day / 'flight.ulg').write_bytes(b'ULog\x01\x125\x01')
    old = made.write_ros1(day / 'old.bag', made.imu_series(1, made.ROS1_TYPES))
    new = made.write_bag(day / 'run', made.imu_series(1))
    convert(day, 'out', code=1)
    _, flight, *bags = capsys.readouterr().err.splitlines()
    assert 'ulog2csv' in flight
    assert bags == [f'  {old}', f'  {new}']
