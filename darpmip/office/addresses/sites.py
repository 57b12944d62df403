"""Define what a source of addresses knows, and what a look-up returns.

A match is *exact* if only the way of writing differs. It is *rough* if anything had to be assumed,
and then its *doubt* tells the user what that was.
"""

from collections.abc import Sequence
from typing import NamedTuple

from darpmip.office.roads.places import Point

MAX_CANDIDATES = 4
# A note whose title ends in these words says what a roughly matched address was taken for.
ROUGH_MATCH = "matched roughly"


class Site(NamedTuple):
    """A Site is a house or a named place whose position is known. Unknown fields are empty."""

    point: Point
    label: str  # how it is shown to the user
    street: str = ""
    number: str = ""  # the house number as the source writes it, such as "12 B" or "4-6"
    names: tuple[str, ...] = ()
    town: str = ""
    postcode: str = ""
    areas: tuple[str, ...] = ()  # the district, the state and whatever else it lies in
    doubt: str = ""  # why even a perfect match is only rough

    def __str__(self) -> str:
        longitude, latitude = self.point
        return f"{self.label} ({latitude:.5f}, {longitude:.5f})"


class Finding(NamedTuple):
    """A Finding is the result of looking up one address.

    Attributes:
        point: The longitude and the latitude, or None if the address is ambiguous or not found.
        label: What the address was taken for.
        doubt: Why the match is only rough, or why there is none. It is empty for an exact match.
        candidates: Without a point, the sites that come nearest.
        is_ambiguous: Whether several places fit.
        source: "book", "map" or "server".
    """

    point: Point | None
    label: str = ""
    doubt: str = ""
    candidates: tuple[Site, ...] = ()
    is_ambiguous: bool = False
    source: str = ""

    @property
    def is_exact(self) -> bool:
        return self.point is not None and not self.doubt

    @property
    def is_rough(self) -> bool:
        return self.point is not None and bool(self.doubt)

    def doubted(self, doubt: str) -> "Finding":
        """Return the finding with one more doubt, unless that is empty or there is no point."""
        if self.point is None:
            return self
        return self._replace(doubt="; ".join(filter(None, (doubt, self.doubt))))

    def describe(self) -> str:
        """Return the rest of a sentence that begins with the address."""
        if self.point is not None:
            return f"is taken for {self.label}" + (f" ({self.doubt})" if self.doubt else "")
        if not self.candidates:
            return self.doubt
        heading = "it could be" if self.is_ambiguous else "the nearest are"
        return f"{self.doubt}; {heading}: {' | '.join(map(str, self.candidates))}"


def not_found(candidates: Sequence[Site] = (), cause: str = "is not found") -> Finding:
    return Finding(None, doubt=cause, candidates=tuple(candidates[:MAX_CANDIDATES]))


def ambiguous(candidates: Sequence[Site]) -> Finding:
    return not_found(candidates, f"fits {len(candidates)} places")._replace(is_ambiguous=True)


def best_of(findings: Sequence[Finding]) -> Finding:
    """Return the first exact finding, or else the first that is ambiguous, or else rough.

    If nothing was found, the result has the candidates of all findings, and the first cause that
    says more than "is not found".
    """
    for is_wanted in (
        lambda finding: finding.is_exact,
        lambda finding: finding.is_ambiguous,
        lambda finding: finding.point is not None,
    ):
        if wanted := next(filter(is_wanted, findings), None):
            return wanted
    by_label = {site.label: site for finding in findings for site in finding.candidates}
    causes = [finding.doubt for finding in findings if finding.doubt != not_found().doubt]
    return not_found(list(by_label.values()), *causes[:1])
