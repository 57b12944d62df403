"""The report's warnings of addresses that were matched only roughly."""

from darpmip.office.addresses.sites import ROUGH_MATCH
from darpmip.problem.instance import Instance, Request, Vehicle


def rough_addresses(instance: Instance) -> list[str]:
    """Return a warning for each such address, with the trips and the vehicles that use it."""
    everyone: list[Request | Vehicle] = [*instance.requests, *instance.vehicles]
    users: dict[str, list[str]] = {}
    for user in everyone:
        for title, note in (user.info or {}).items():
            if title.endswith(ROUGH_MATCH):
                users.setdefault(note, []).append(user.id)
    return [f"{', '.join(ids)}: {note}." for note, ids in users.items()]
