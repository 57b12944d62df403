"""Makes offers, and remembers them under ids by which they can be booked.

An *offer* is one pickup time for a trip. A *quote* is the answer to an enquiry, with all offers.
"""

import secrets
import threading
from collections import OrderedDict
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from darpmip.office.day.offers import Offer, StaleError
from darpmip.office.journal.added_places import AddedPlaces
from darpmip.office.journal.callers import Caller, trip_for
from darpmip.office.journal.entries import Entry
from darpmip.office.journal.events import Time
from darpmip.office.journal.journal import Journal
from darpmip.office.journal.place_finder import FoundPlace, PlaceFinder
from darpmip.problem.errors import InputError
from darpmip.problem.fields import DAY, Amount, FrozenModel, Id
from darpmip.problem.instance import Request

MAX_OFFERS_KEPT = 3000
ID_BYTES = 12


class Enquiry(FrozenModel):
    """An enquiry for pickup times. It has one of `caller`, `request` and `trip`."""

    caller: Caller | None = None
    request: Request | None = Field(None, description="A new trip, as in an instance file.")
    trip: Id | None = Field(None, description="The id of a waiting or an unserved trip.")
    ready: Time | None = Field(None, description="When that trip's rider can be fetched.")
    count: Annotated[int, Field(ge=1, le=10)] = 3
    within: Annotated[Amount, Field(le=DAY)] = Field(
        30.0, description="The minutes by which an offer may miss the trip's windows."
    )

    @model_validator(mode="after")
    def _has_one_trip(self) -> Self:
        if sum(given is not None for given in (self.caller, self.request, self.trip)) != 1:
            raise ValueError('give one of "caller", "request" and "trip"')
        if self.ready is not None and self.trip is None:
            raise ValueError('"ready" goes with "trip"')
        return self


class QuotedOffer(FrozenModel):
    """One way to serve a trip. Nothing is reserved until its `id` is booked."""

    id: str
    pickup: float
    dropoff: float
    vehicle: str
    added_cost: float
    late: float = Field(description="The minutes by which the pickup lies after its window.")
    moved: tuple[str, ...] = Field(description="The trips whose pickup time would change.")


class Quote(FrozenModel):
    """The offers for a trip, the best first. If there are none, `reason` says why."""

    trip: str
    offers: tuple[QuotedOffer, ...]
    reason: str | None = None
    origin: FoundPlace | None = Field(None, description="Only for a `caller`.")
    destination: FoundPlace | None = None


class UnknownOfferError(InputError):
    """The desk does not know an offer, for example because it was restarted since."""


class StaleOfferError(InputError):
    """An offer can no longer be kept. `quote` has new ones."""

    def __init__(self, message: str, quote: Quote) -> None:
        super().__init__(message)
        self.quote = quote


class _KeptOffer(NamedTuple):
    """A _KeptOffer is an offer, with all that is needed to book it later."""

    offer: Offer
    added: AddedPlaces | None  # the trip's places that the day's matrix lacks
    enquiry: Enquiry  # to be asked again if the offer has gone stale


class Quotes:
    """Quotes holds the latest offers."""

    def __init__(self, journal: Journal, finder: PlaceFinder) -> None:
        self._journal = journal
        self._finder = finder
        self._offers: OrderedDict[str, _KeptOffer] = OrderedDict()
        self._lock = threading.Lock()

    def quote(self, enquiry: Enquiry) -> Quote:
        day = self._journal.day()
        trip, ready = enquiry.request or str(enquiry.trip), enquiry.ready
        origin = destination = added = None
        if caller := enquiry.caller:
            trip, journey, day = trip_for(caller, day, self._journal.settings, self._finder)
            (origin, destination), added = journey.found, journey.added
            ready = caller.ready_time(day)
            # If the enquiry is asked again, the trip keeps its id, so it cannot be booked twice.
            caller = caller.model_copy(update={"id": trip.id})
            enquiry = enquiry.model_copy(update={"caller": caller})
        offers = day.offer(trip, count=enquiry.count, within=enquiry.within, ready=ready)
        return Quote(
            trip=trip if isinstance(trip, str) else trip.id,
            offers=tuple(self._remember(_KeptOffer(offer, added, enquiry)) for offer in offers),
            reason=offers.reason,
            origin=origin,
            destination=destination,
        )

    def _remember(self, kept: _KeptOffer) -> QuotedOffer:
        offer_id = secrets.token_hex(ID_BYTES)
        with self._lock:
            self._offers[offer_id] = kept
            if len(self._offers) > MAX_OFFERS_KEPT:
                self._offers.popitem(last=False)
        names = QuotedOffer.model_fields.keys() - {"id"}
        return QuotedOffer(id=offer_id, **{name: getattr(kept.offer, name) for name in names})

    def book(self, offer_id: str) -> Entry:
        """Book an offer once. Its id is the entry's key, which outlasts a restart of the desk."""
        key = f"offer {offer_id}"
        if entry := self._journal.entry_with_key(key):
            return entry
        with self._lock:
            kept = self._offers.get(offer_id)
        if kept is None:
            raise UnknownOfferError("offer: the desk does not know this one; ask for offers again")
        try:
            return self._journal.book_with_places(kept.offer, kept.added, key=key)
        except StaleError:
            raise self._stale(kept) from None

    def _stale(self, kept: _KeptOffer) -> StaleOfferError:
        try:
            quote = self.quote(kept.enquiry)
        except InputError as error:  # The trip has been booked or cancelled meanwhile.
            quote = Quote(trip=kept.offer.trip.id, offers=(), reason=str(error))
        return StaleOfferError("the day has moved on since this offer, so it is not booked", quote)
