"""Message definitions and type hashes for a bag, without ROS."""

from dataclasses import replace
from functools import cache, lru_cache

from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from rotation_node.recordings.channels import Channel

_HEADER = 'std_msgs/msg/Header'
_RENAMED = {'tf/tfMessage': 'tf2_msgs/TFMessage'}
_ROTATION_STAMPED = 'rotation_node_msgs/msg/RotationStamped'
# A test holds this equal to the .msg file, which a build without ROS does not install.
_ROTATION_STAMPED_FIELDS = """
std_msgs/Header header
string child_frame_id
string convention
float64[] values
bool gimbal_lock
"""


@cache
def known_types() -> Typestore:
    """Return ROS 2's common types, and ours."""
    types = get_typestore(Stores.LATEST)
    types.register(get_types_from_msg(_ROTATION_STAMPED_FIELDS, _ROTATION_STAMPED))
    return types


@cache
def _old_types() -> Typestore:
    return get_typestore(Stores.ROS2_FOXY)


def defined_channel(topic: str, name: str, types: Typestore) -> Channel:
    definition, _ = types.generate_msgdef(name, ros_version=2)
    return Channel(topic, name, 'cdr', definition, 'ros2msg', types.hash_rihs01(name))


def with_definition(channel: Channel) -> Channel:
    """Supply the definition that an older bag lacks, where there is no doubt of it.

    Readers that find some definitions in a bag expect to find them all.
    """
    if channel.definition or channel.type not in known_types().fielddefs:
        return channel
    known = defined_channel(channel.topic, channel.type, known_types())
    type_hash = channel.type_hash
    if not type_hash and channel.type in _old_types().fielddefs:
        type_hash = _old_types().hash_rihs01(channel.type)
    if type_hash != known.type_hash:
        return channel
    return replace(known, serialization=channel.serialization, qos=channel.qos)


@lru_cache(maxsize=1024)
def from_ros1(ros1_name: str, definition: str) -> tuple[str, Typestore]:
    """Return a ROS 1 type's name in ROS 2, and the types that convert its messages."""
    name = _RENAMED.get(ros1_name, ros1_name).replace('/', '/msg/', 1)
    fields = get_types_from_msg(definition, name)
    types = get_typestore(Stores.EMPTY)
    types.register({**fields, _HEADER: known_types().fielddefs[_HEADER]})
    return name, types
