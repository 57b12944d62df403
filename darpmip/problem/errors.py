"""The errors that a user may meet."""

from collections.abc import Sequence

MOST_FAULTS_SHOWN = 20


class InputError(ValueError):
    """A file or an argument that cannot be used. The message names the place and the cause."""

    @classmethod
    def listing(cls, source: object, faults: Sequence[str]) -> "InputError":
        """One error for all the faults of one source, a line each."""
        lines = [f"{source}: {fault}" for fault in faults[:MOST_FAULTS_SHOWN]]
        if len(faults) > MOST_FAULTS_SHOWN:
            lines.append(f"{source}: and {len(faults) - MOST_FAULTS_SHOWN} more faults")
        return cls("\n".join(lines))


class SolverError(RuntimeError):
    """A solver failed, for example by running out of memory, or left no usable solution."""
