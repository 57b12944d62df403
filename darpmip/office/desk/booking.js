// The panel "Book": a caller's trip, or one that waits or is unserved, with its offers.

const callerForm = find("#caller");
const knownTripForm = find("#known-trip");
const offersPane = find("#offers");
let lastPlaceField = null; // A click on the map fills in this field.
let outwardTrip = null;
let enquiryNumber = 0; // Offers are shown only if the form has not changed since they were asked for.

// Open the panel for a trip that waits or is unserved, if one is chosen, and else for a new trip.
function openBooking(trip = chosenTrip()) {
  showPanel("booking");
  if (!canBeOffered(trip)) {
    if (callerForm.hidden || offersPane.querySelector(".done")) startNewTrip();
    return callerForm.elements.name.focus();
  }
  [callerForm.hidden, knownTripForm.hidden] = [true, false];
  knownTripForm.dataset.trip = trip.id;
  knownTripForm.elements.ready.value = "";
  knownTripForm.elements.ready.placeholder = trip.status === "waiting" ? "now" : "as booked";
  fill(knownTripForm.firstElementChild, tripDetails(trip));
  knownTripForm.requestSubmit();
}

function startNewTrip() {
  [callerForm.hidden, knownTripForm.hidden] = [false, true];
  callerForm.reset();
}

function clearOffers() {
  enquiryNumber += 1;
  drawJourney({});
  fill(offersPane);
}

async function askForOffers(enquiry) {
  clearOffers();
  lastPlaceField = null;
  const number = enquiryNumber;
  try {
    const quote = await callServer("api/offers", enquiry);
    if (number === enquiryNumber) showQuote(quote);
  } catch (error) {
    if (number === enquiryNumber) showRefusal(error);
  }
}

// Say why there are no offers. For an unclear address, list what it could be.
function showRefusal(error) {
  const field = callerForm.elements[error.content?.field];
  if (!field) return fill(offersPane, errorLine(error));
  const pick = (text) => () => {
    field.value = text;
    callerForm.requestSubmit();
  };
  const choices = error.content.choices.map((text, index) => button("offer.choice", [make("kbd", String(index + 1)), text], pick(text)));
  const cause = error.message.replace(/^\w+:/, field.name === "origin" ? "From:" : "To:");
  fill(offersPane, make("p.error", `${cause}.`), make("h2", `${choices.length ? "Choose one, or click" : "Click"} its place on the map`), choices);
  (choices[0] ?? field).focus();
  lastPlaceField = field;
}

// Return the addresses as they were understood, for the dispatcher to read back.
function journeyLines({ origin, destination }) {
  const name = (place) => place.address || "the point on the map";
  const doubts = [origin, destination].filter((place) => place.doubt);
  return [make("p", `${name(origin)} → ${name(destination)}`), doubts.map((place) => make("p.doubt", `Check ${name(place)}: ${place.doubt}.`))];
}

function showQuote(quote, warning) {
  const heading = quote.offers.length ? make("h2", "Pickup times. Press a number to book.") : make("p.error", `No offer: ${quote.reason}.`);
  fill(offersPane, warning && make("p.error", warning), quote.origin && journeyLines(quote), heading, quote.offers.map(offerButton));
  drawJourney(quote);
  offersPane.querySelector(".offer")?.focus();
  offersPane.scrollIntoView({ block: "nearest" });
}

function offerButton(offer, index) {
  const moved = offer.moved.length ? `${count(offer.moved.length, "other rider")} to ring` : "nobody else moves";
  const details = make(
    "span",
    `arrives ${clock(offer.dropoff)} with ${offer.vehicle}`,
    offer.late >= 0.5 && make("span.alert", ` ${Math.round(offer.late)} min late`),
    make("small", joined(`cost ${signed(offer.added_cost)}`, moved)),
  );
  return button("offer", [make("kbd", String(index + 1)), make("b", clock(offer.pickup)), details], () => book(offer));
}

async function book(offer) {
  const buttons = findAll(".offer");
  for (const each of buttons) each.disabled = true;
  try {
    showBooking(await afterEntry(callServer("api/bookings", { offer: offer.id })));
  } catch (error) {
    if (error.content?.quote) return showQuote(error.content.quote, "That time has just gone, and is not booked.");
    // The same offer can safely be tried again, since it is booked at most once.
    for (const each of buttons) each.disabled = false;
    offersPane.querySelector(".error")?.remove();
    offersPane.prepend(errorLine(error));
  }
}

function showBooking({ event, outcome }) {
  const id = event.request.id;
  drawJourney({});
  const others = outcome.riders.filter((change) => change.request !== id);
  const next = button("", ["New booking ", make("kbd", "B")], () => openBooking(null));
  const back = !callerForm.hidden && button("", "Book the return", () => startReturn(id));
  choose({ trip: id }, { staysInPanel: true });
  fill(
    offersPane,
    make(
      "div.done",
      make("h3", `Booked: pickup at ${clock(event.pickup)}`),
      make("p", `${event.vehicle}, arriving ${clock(event.dropoff)}. The reference is `, make("b.reference", id), "."),
      others.length > 0 && make("p", `${count(others.length, "other rider")} to ring: see To tell.`),
      make("p.buttons", next, back),
    ),
  );
  next.focus();
}

function startReturn(outward) {
  const { origin, destination, pickup, appointment } = callerForm.elements;
  [origin.value, destination.value] = [destination.value, origin.value];
  pickup.value = appointment.value = "";
  setOutwardTrip(outward);
  clearOffers();
  pickup.focus();
}

// Make the form's trip the return of the one with this id, or with null a trip of its own.
function setOutwardTrip(id) {
  outwardTrip = id;
  find("#return-of").hidden = id === null;
  find("#return-of").textContent = `The return of ${id}. Clear the form for another rider.`;
}

// Fill in what the day's first trip of a rider with this name tells about them.
function fillInKnownRider() {
  const { name, phone, origin, wheelchairs } = callerForm.elements;
  const trip = desk.day.trips.find((each) => each.name && normalise(each.name) === normalise(name.value.trim()));
  if (!trip) return;
  phone.value ||= trip.phone;
  origin.value ||= trip.origin;
  wheelchairs.value = trip.load.wheelchairs ? 1 : 0;
}

const isPickingPlace = () => !find("#booking").hidden && !callerForm.hidden && lastPlaceField !== null;

function fillInPlace({ latlng }) {
  if (!isPickingPlace()) return;
  const point = routeMap.isGeographic ? [latlng.lat, latlng.lng] : [latlng.lng, latlng.lat];
  const numbers = point.map((coordinate) => coordinate.toFixed(5)).join(",");
  // An address that was typed stays, for the driver.
  const address = lastPlaceField.value.replace(/\(?-?[\d.]+, ?-?[\d.]+\)?$/, "").trim();
  lastPlaceField.value = address ? `${address} (${numbers})` : numbers;
  lastPlaceField.focus();
  clearOffers();
}

callerForm.addEventListener("submit", (event) => {
  event.preventDefault();
  const caller = Object.fromEntries(new FormData(callerForm));
  for (const name of ["pickup", "appointment"]) caller[name] = typedTime(caller[name]);
  for (const name of ["passengers", "wheelchairs"]) caller[name] = Number(caller[name]);
  askForOffers({ caller: { ...caller, return_of: outwardTrip } });
});
knownTripForm.addEventListener("submit", (event) => {
  event.preventDefault();
  askForOffers({ trip: knownTripForm.dataset.trip, ready: typedTime(knownTripForm.elements.ready.value) });
});
knownTripForm.addEventListener("reset", () => openBooking(null));
callerForm.addEventListener("reset", () => {
  setOutwardTrip(null);
  clearOffers();
});
callerForm.addEventListener("focusin", ({ target }) => {
  lastPlaceField = target.list?.id === "places" ? target : null;
});
callerForm.elements.name.addEventListener("change", fillInKnownRider);
for (const form of [callerForm, knownTripForm]) form.addEventListener("input", clearOffers);
