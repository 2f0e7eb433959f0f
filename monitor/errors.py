"""The two ways to fail, which are also the command's exit codes."""


class ForeshockError(Exception):
    """A failure whose message is written for the user."""

    exit_code = 1


class OutsideError(ForeshockError):
    """A source, a receiver or the database is in trouble. Trying again may help."""


class InputError(ForeshockError, ValueError):
    """A file, option or setting is wrong. The message says where and why."""

    exit_code = 2
