"""One message's contents, on their way from an input to the outputs."""

from collections.abc import Callable

from rotation_node.frames.history import SECOND_NS
from rotation_node.rotations.quaternion import Quaternion, Vector

UNKNOWN_3X3 = bytes(72)
UNKNOWN_6X6 = bytes(288)
LARGEST = 1e50
"""A larger reading counts as infinite, so that no step can overflow."""
LARGEST_SQUARED = 1e100


class Sample:
    """A quantity that is absent is None. Body vectors are in the object's axes.

    A covariance is its little-endian bytes, by rows: most drivers repeat theirs, and comparing
    bytes is the cheapest way to see that. The defaults live on the class, so a sample costs only
    the fields that its message has.
    """

    sec = 0
    nanosec = 0
    names = ('', '')
    """The object and the reference, as the message gives them."""
    orientation: Quaternion | None = None
    position: Vector | None = None
    rate: Vector | None = None
    acceleration: Vector | None = None
    velocity: Vector | None = None
    field: Vector | None = None
    orientation_covariance = UNKNOWN_3X3
    rate_covariance = UNKNOWN_3X3
    acceleration_covariance = UNKNOWN_3X3
    field_covariance = UNKNOWN_3X3
    pose_covariance = UNKNOWN_6X6
    twist_covariance = UNKNOWN_6X6
    faulty = False
    """Whether some quantity was refused, and that has been counted."""
    linked = False
    """Whether it has become a sample of a link."""

    @property
    def stamp_ns(self) -> int:
        return self.sec * SECOND_NS + self.nanosec

    @stamp_ns.setter
    def stamp_ns(self, stamp_ns: int) -> None:
        self.sec, self.nanosec = divmod(stamp_ns, SECOND_NS)


Step = Callable[[Sample], None]
Report = Callable[[str, str], None]
"""Takes a cause to count by, and the details."""
