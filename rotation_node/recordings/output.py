"""Puts a converter's output in place whole, or not at all."""

import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rotation_node.recordings.errors import DataError, UsageError


@contextmanager
def staged(
    output: Path,
    inputs: Iterable[Path],
    force: bool,
    belongs: Callable[[Path], bool] | None = None,
) -> Iterator[Path]:
    """Yield a path to write at, and move that to `output` if the block ends without an error.

    The output is a file, or with `belongs` a folder. `force` replaces a folder only if
    `belongs` accepts everything in it.
    """
    target = Path(os.path.realpath(output))
    try:
        _check_apart(output, target, inputs)
        _check_free(output, target, force, belongs)
        # Beside the target, so that the move is a rename within one file system.
        stage = Path(tempfile.mkdtemp(prefix='.rotation_tool.', dir=target.parent))
    except OSError as error:
        raise UsageError(f'cannot write {output}: {error.strerror}') from None
    try:
        draft = stage / 'new' / target.name
        draft.parent.mkdir()
        yield draft
        _check_free(output, target, force, belongs)
        with _uninterrupted():
            _move(draft, target, stage / 'old')
    except OSError as error:
        raise DataError(f'cannot write {output}: {error.strerror or error}') from None
    finally:
        with _uninterrupted():
            shutil.rmtree(stage, ignore_errors=True)


def _check_apart(output: Path, target: Path, inputs: Iterable[Path]) -> None:
    for each in inputs:
        source = Path(os.path.realpath(each))
        if target.exists() and source.exists() and target.samefile(source):
            raise UsageError(f'the output {output} is the input {each}: choose another name')
        if source in target.parents:
            raise UsageError(f'the output {output} lies inside the input {each}')
        if target in source.parents:
            raise UsageError(f'the output {output} holds the input {each}')


def _check_free(
    output: Path, target: Path, force: bool, belongs: Callable[[Path], bool] | None
) -> None:
    if not target.exists():
        return
    if not (target.is_dir() if belongs else target.is_file()):
        kind = 'folder' if belongs else 'plain file'
        raise UsageError(f'{output} exists and is not a {kind}: choose another name')
    if belongs and (others := sorted(e.name for e in target.iterdir() if not belongs(e))):
        raise UsageError(
            f'{output} exists and holds {others[0]}, which is no part of a bag: '
            'not even --force replaces it'
        )
    if not force:
        raise UsageError(f'{output} exists: give --force to replace it')


def _move(draft: Path, target: Path, aside: Path) -> None:
    if not target.is_dir():
        draft.replace(target)
        return
    target.rename(aside)
    try:
        draft.rename(target)
    except OSError:
        aside.rename(target)
        raise


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ignore Ctrl-C and SIGTERM during a last step that must not stop halfway."""
    is_main = threading.current_thread() is threading.main_thread()
    signals = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    handlers = {number: signal.signal(number, signal.SIG_IGN) for number in signals}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
