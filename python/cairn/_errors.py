class Error(Exception):
    """Any failure of cairn's own. Its message is the one that the command would print."""


class InputError(Error, ValueError):
    """A bad option or input. The message gives the place, the cause and the remedy."""


class ReconstructionError(Error):
    """Good input that cannot be reconstructed. The run folder holds the cause and a report."""


class Cancelled(Error):
    """The call's `cancel` event was set. The same call resumes a run."""
