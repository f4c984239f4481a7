"""The setuptools backend, plus build requirements that depend on the platform and the ROS."""

import os

from setuptools.build_meta import (
    build_editable,
    build_sdist,
    build_wheel,
    prepare_metadata_for_build_editable,
    prepare_metadata_for_build_wheel,
)

from build_support import requirements

__all__ = [
    'build_editable',
    'build_sdist',
    'build_wheel',
    'get_requires_for_build_editable',
    'get_requires_for_build_wheel',
    'prepare_metadata_for_build_editable',
    'prepare_metadata_for_build_wheel',
]

os.environ[requirements.UNDER_PIP] = '1'


def get_requires_for_build_wheel(config_settings: object = None) -> list[str]:
    return requirements.build_requirements(requirements.wheel_distribution())


get_requires_for_build_editable = get_requires_for_build_wheel
