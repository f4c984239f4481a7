"""What an accelerometer's reading says about its unit and about gravity.

The node's diagnostics and `rotation_tool inspect` both judge readings with these checks.
"""

import math

from rotation_node.settings.model import STANDARD_GRAVITY

UNIT_SIZES = {'m/s^2': 1.0, 'g': STANDARD_GRAVITY}
"""Each unit of acceleration, in m/s^2."""
AT_REST = 1.12
"""At rest, a reading is within this factor of gravity."""
_WEIGHTLESS = 0.05
"""As a share of gravity."""
_LARGEST_TILT_DEG = 30.0


def gravity_unit(
    length: float, factor: float = AT_REST, gravity: float = STANDARD_GRAVITY
) -> str | None:
    """Name the unit in which a reading of this length is gravity, to within a factor."""
    units = (
        unit for unit, size in UNIT_SIZES.items() if 1 / factor < length * size / gravity < factor
    )
    return next(units, None)


def contradiction_at_rest(
    length: float, upward: float | None, unit: str, is_removed: bool, gravity: float
) -> str:
    """Say which setting a reading at rest contradicts, or return '' if none.

    `length` is that of the acceleration and `upward` its part along the world's up, both in m/s^2
    as the settings give them. `upward` is None without an orientation.
    """
    is_gravity = gravity_unit(length, gravity=gravity) == 'm/s^2'
    if is_removed:
        return 'acceleration is near 1 g at rest, though input.gravity says removed' * is_gravity
    seen_unit = gravity_unit(length / UNIT_SIZES[unit], gravity=gravity)
    if (unit, seen_unit) == ('g', 'm/s^2'):
        return 'acceleration is near 9.8 g at rest: input.acceleration_unit may be m/s^2'
    if (unit, seen_unit) == ('m/s^2', 'g'):
        return 'acceleration is near 1 at rest: it may be in g; see input.acceleration_unit'
    if 0.0 < length < _WEIGHTLESS * gravity:
        return 'acceleration is near 0 at rest: the driver may remove it; see input.gravity'
    least_upward = length * math.cos(math.radians(_LARGEST_TILT_DEG))
    if upward is None or not is_gravity or upward >= least_upward:
        return ''
    negated = '; it points down, so the accelerometer may also be negated (see input.fields)'
    return (
        f'gravity disagrees with the attitude by over {_LARGEST_TILT_DEG:.0f} deg: check '
        f'input.world, input.convention and input.orientation{negated * (upward < -least_upward)}'
    )
