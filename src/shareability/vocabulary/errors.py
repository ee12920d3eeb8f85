"""The errors that users see. A message names the file or option, the cause and the cure."""


class ShareabilityError(Exception):
    """A failure that the command line prints without a stack trace."""

    exit_code = 1


class InputError(ShareabilityError, ValueError):
    """The data or the options are at fault, so running again cannot help."""

    exit_code = 2


class SetupError(ShareabilityError):
    """The machine lacks something, such as Java or a jar."""

    exit_code = 3


class RetryableError(ShareabilityError):
    """A fault that may pass: a lost executor, a full disk, a folder in use."""

    exit_code = 75


class ProofError(ShareabilityError):
    """A certificate or a stored result failed its check."""

    exit_code = 4
