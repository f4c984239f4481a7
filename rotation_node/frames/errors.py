"""What can go wrong with frames."""


class FrameError(ValueError):
    """A link, joint or robot description that cannot be accepted."""

    def __init__(self, message: str, *, cause: str = 'bad link', frame: str = '') -> None:
        super().__init__(message)
        self.cause = cause
        """A short fixed phrase, fit to count by."""
        self.frame = frame
        """The frame whose link is at fault, where there is one."""


class JointError(FrameError):
    """A joint that does not fit with the others."""

    def __init__(self, message: str, joint: str = '') -> None:
        super().__init__(message)
        self.joint = joint


class FrameLookupError(FrameError, LookupError):
    """The graph cannot relate two frames at the time asked for."""
