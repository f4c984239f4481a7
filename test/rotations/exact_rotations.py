"""What values mean, worked out to 50 digits from rotation matrices and nothing of ours."""

import mpmath

mp = mpmath.mp.clone()
mp.dps = 50

SEQUENCES = [a + b + c for a in 'xyz' for b in 'xyz' for c in 'xyz' if a != b != c]
EULER = [f'{"-".join(s)} {axes}' for s in SEQUENCES for axes in ('body_fixed', 'space_fixed')]
OTHERS = ['quaternion', 'dcm', 'axis_angle', 'rotation_vector']
UNIT = {'x': (1, 0, 0), 'y': (0, 1, 0), 'z': (0, 0, 1)}


def transpose(m):
    return list(zip(*m, strict=True))


def product(a, b):
    columns = transpose(b)
    return [[mp.fdot(row, column) for column in columns] for row in a]


def rodrigues(axis, angle):
    length = mp.norm(axis) or 1
    x, y, z = (value / length for value in map(mp.mpf, axis))
    c, s = mp.cos_sin(angle)
    v = 1 - c
    return [
        [c + v * x * x, v * x * y - s * z, v * x * z + s * y],
        [v * x * y + s * z, c + v * y * y, v * y * z - s * x],
        [v * x * z - s * y, v * y * z + s * x, c + v * z * z],
    ]


def nearest_rotation(m, steps):
    """Newton-Schulz iteration to the polar factor: each step doubles the digits."""
    for _ in range(steps):
        gram = product(transpose(m), m)
        m = product(m, [[(3 * (i == j) - gram[i][j]) / 2 for j in range(3)] for i in range(3)])
    return m


def exact_matrix(values, convention):
    """The object in the reference. `convention` is a base without aliases, and modifiers."""
    base, *words = convention.split()
    values = [mp.mpf(value) for value in values]
    unit = mp.pi / 180 if 'deg' in words else 1
    if base == 'quaternion':
        *axis, w = values[1:] + values[:1] if 'wxyz' in words else values
        m = rodrigues(axis, 2 * mp.atan2(mp.norm(axis), w))
    elif base == 'dcm':
        m = nearest_rotation([values[0:3], values[3:6], values[6:9]], steps=2)
        m = transpose(m) if 'column_major' in words else m
    elif base == 'axis_angle':
        m = rodrigues(values[:3], values[3] * unit)
    elif base == 'rotation_vector':
        m = rodrigues(values, mp.norm(values) * unit)
    else:
        turns = [rodrigues(UNIT[a], v * unit) for a, v in zip(base[::2], values, strict=True)]
        a, b, c = turns[::-1] if 'space_fixed' in words else turns
        m = product(product(a, b), c)
    return transpose(m) if 'inverse' in words else m


def distance(a, b):
    """The angle between two rotation matrices, in radians."""
    gaps = [x - y for p, q in zip(a, b, strict=True) for x, y in zip(p, q, strict=True)]
    return float(2 * mp.asin(min(1, mp.norm(gaps) / mp.sqrt(8))))
