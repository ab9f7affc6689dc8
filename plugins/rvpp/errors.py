"""Failures that a user can act on. Each carries the command line's exit status."""


class RvppError(Exception):
    """The message is complete: it is shown without a traceback."""

    exit_status = 1


class BadInput(RvppError):
    """A file, setting or argument is wrong."""

    exit_status = 2


class SourceDown(BadInput):
    """A source did not deliver. Unlike a wrong setting, this may pass by itself."""


class FileAbsent(SourceDown):
    """A file is not there, or a folder is empty. For an award, that may only mean that it is not out yet."""


class FaultySource(BadInput):
    """A file that a bid needs is missing or wrong. A run that is allowed to fall back goes on without it."""


class NoValidBid(RvppError):
    """No bid could be made, or the one made may not go out."""

    exit_status = 3


class SolverFailed(NoValidBid):
    """The solver is absent, crashed or found nothing in time. Another one may do better."""


class GateClosed(RvppError):
    """The market takes no more bids for the day."""

    exit_status = 4


class NoBidDue(RvppError):
    """A pause covers all that the auction trades. That is no failure."""

    exit_status = 0


class Outdated(NoValidBid):
    """The facts have changed since the bid was made, and no newer one could go out in its place."""
