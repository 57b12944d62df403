"""These are the errors that the public API raises."""

from collections.abc import Sequence

MAX_FAULTS_SHOWN = 100


class InputError(ValueError):
    """A file or an argument cannot be used. The message names the place and the cause."""

    @classmethod
    def listing(cls, source: object, faults: Sequence[str]) -> "InputError":
        """Return one error that lists the faults of a file or other source, one on each line."""
        lines = list(faults[:MAX_FAULTS_SHOWN])
        if len(faults) > MAX_FAULTS_SHOWN:
            lines.append(f"and {len(faults) - MAX_FAULTS_SHOWN} more faults")
        return cls("\n".join(f"{source}: {line}" if source else line for line in lines))


class SolverError(RuntimeError):
    """A solver failed, for example by running out of memory, or left no usable solution."""
