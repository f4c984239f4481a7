"""The `rotation_tool` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import io
import os
import re
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from rotation_node.recordings.errors import DataError, UsageError
from rotation_node.recordings.terminal import printable
from rotation_node.ros.arguments import own_arguments
from rotation_node.ros.errors import ClientError
from rotation_node.rotations.errors import ConventionError, RotationError
from rotation_node.settings.errors import SettingsError

COMMANDS = {
    'demo': 'start the node, and play it a simulated robot or a bag',
    'check': "validate settings; print each stream's steps and the frame tree",
    'convert': 'convert rotations between conventions',
    'echo': 'print a live orientation topic in any convention',
    'lookup': 'ask a running node for one frame in another',
    'bag': 'run settings over a recording, and write a new one',
    'table': 'convert columns of a CSV or TSV file',
    'inspect': 'find out from the data which conventions a sensor uses',
    'align': 'find from the data where a sensor is mounted, and its clock offset',
    'view': 'show the frames and streams in a browser, and try other axes and mounts',
}
_INSTALL_ROS = 'source your ROS 2 installation, or see docs/install.md'
_INTERRUPTED = 130
_NEGATIVE_NUMBER = re.compile(r'-(\.?[0-9]|inf|nan)', re.IGNORECASE)


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    name = arguments[0] if arguments else ''
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name may have letters that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors='backslashreplace')
    try:
        code = _run(name, arguments)
        sys.stdout.flush()
    except (UsageError, SettingsError, ConventionError) as error:
        return _fail(name, error, 2)
    except (DataError, RotationError, ClientError) as error:
        return _fail(name, error, 1)
    except ModuleNotFoundError as error:
        if error.name != 'rclpy':
            raise
        return _fail(name, f'this needs ROS 2, and rclpy was not found: {_INSTALL_ROS}', 2)
    except KeyboardInterrupt:
        return _fail(name, 'interrupted', _INTERRUPTED)
    except BrokenPipeError:
        # The reader, such as `head`, has what it wants. Keep Python's last flush quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    return code


def _run(name: str, arguments: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog='rotation_tool', epilog='Exit codes: 0 done, 1 the data failed, 2 wrong usage.'
    )
    commands = parser.add_subparsers(required=True, metavar='COMMAND')
    for command, summary in COMMANDS.items():
        subparser = commands.add_parser(command, help=summary, description=summary)
        # Only the chosen one is imported: most need no ROS, and none needs them all.
        if command == name:
            module = import_module(f'rotation_node.tool.{command}')
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
    # argparse would take -1e-5 for an option, but not with a space before it.
    parsed = parser.parse_args(
        [f' {word}' if _NEGATIVE_NUMBER.match(word) else word for word in own_arguments(arguments)]
    )
    return int(parsed.run(parsed))


def _fail(name: str, error: object, code: int) -> int:
    print(printable(f'rotation_tool {name}: {error}'), file=sys.stderr)
    return code


if __name__ == '__main__':
    sys.exit(main())
