"""The exceptions that users meet. Each message stands on its own, without a traceback."""


class CosimError(Exception):
    """Anything that cosim can explain."""


class InputError(CosimError):
    """A file, a setting or an author's code is at fault. The command's exit code is 2."""


class RunError(CosimError):
    """The input was fine but the run could not finish. The command's exit code is 1."""
