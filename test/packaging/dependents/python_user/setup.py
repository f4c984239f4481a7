from setuptools import setup

setup(
    name='python_user',
    version='0.0.0',
    py_modules=['python_user'],
    data_files=[
        ('share/ament_index/resource_index/packages', ['resource/python_user']),
        ('share/python_user', ['package.xml']),
    ],
)
