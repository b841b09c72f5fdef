"""The one kind of failure that is the user's to mend."""


class UserError(Exception):
    """Bad input. The command prints the message as one line and exits with status 2."""
