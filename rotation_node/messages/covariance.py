"""The covariance of all of a sample's quantities, as 3x3 blocks. `C` becomes `J C J^T`."""

from collections.abc import Sequence
from typing import cast

from rotation_node.rotations.quaternion import Matrix

ZEROS: Matrix = (0.0,) * 9


class Covariance:
    __slots__ = ('about_body', 'blocks', 'is_symmetric', 'marked')

    def __init__(self) -> None:
        self.blocks: dict[tuple[str, str], Matrix] = {}
        """By the roles of its rows and its columns. Without one, it is unknown: all zeros."""
        self.marked: set[str] = set()
        """Quantities that have a value, but came with -1 for a covariance."""
        self.is_symmetric = True
        """If so, it is kept so to the last bit, and half of the arithmetic can be left out."""
        self.about_body = False
        """Whether the orientation's errors are turns about the object's axes."""

    def copy(self) -> 'Covariance':
        other = Covariance()
        other.blocks, other.marked = dict(self.blocks), set(self.marked)
        other.is_symmetric, other.about_body = self.is_symmetric, self.about_body
        return other

    def block(self, row: str, column: str) -> Matrix:
        return self.blocks.get((row, column), ZEROS)

    def replace(self, role: str, block: Matrix | None) -> None:
        """Give a quantity its own covariance or none, and cut its correlation with the others."""
        self.blocks = {roles: kept for roles, kept in self.blocks.items() if role not in roles}
        self.marked.discard(role)
        if block:
            self.blocks[role, role] = block

    def turn(self, role: str, J: Matrix) -> None:
        """Follow `x' = J x`."""
        blocks = self.blocks
        for (row, column), block in blocks.items():
            if row == role:
                blocks[row, column] = block = _product(J, block)
            if column == role:
                blocks[row, column] = _product(block, transposed(J))
        self._mirror(role)

    def shear(self, role: str, K: Matrix, other: str) -> None:
        """Follow `x' = x + K y`, where `y` is the `other` quantity."""
        blocks = self.blocks
        if (role, role) in blocks and (other, other) in blocks:
            for column in (role, other):
                added = _product(K, self.block(other, column))
                blocks[role, column] = _sum(self.block(role, column), added)
            for row in (role, other):
                added = _product(self.block(row, other), transposed(K))
                blocks[row, role] = _sum(self.block(row, role), added)
            self._mirror(role)

    def _mirror(self, role: str) -> None:
        if self.is_symmetric:
            for (row, column), block in list(self.blocks.items()):
                if row == column == role:
                    a, b, c, _, e, f, _, _, i = block
                    self.blocks[row, column] = (a, b, c, b, e, f, c, f, i)
                elif row == role:
                    self.blocks[column, row] = transposed(block)


def diagonal(entries: Sequence[float]) -> Matrix:
    x, y, z = entries
    return (x, 0.0, 0.0, 0.0, y, 0.0, 0.0, 0.0, z)


def transposed(m: Matrix) -> Matrix:
    return (m[0], m[3], m[6], m[1], m[4], m[7], m[2], m[5], m[8])


def _sum(first: Matrix, second: Matrix) -> Matrix:
    return cast(Matrix, tuple(a + b for a, b in zip(first, second, strict=True)))


def _product(left: Matrix, right: Matrix) -> Matrix:
    a, b, c, d, e, f, g, h, i = left
    r, s, t, u, v, w, x, y, z = right
    return (
        a * r + b * u + c * x, a * s + b * v + c * y, a * t + b * w + c * z,
        d * r + e * u + f * x, d * s + e * v + f * y, d * t + e * w + f * z,
        g * r + h * u + i * x, g * s + h * v + i * y, g * t + h * w + i * z,
    )  # fmt: skip
