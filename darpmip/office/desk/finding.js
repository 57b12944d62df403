// The panel "Find": the search, and the card of the chosen trip or vehicle with what can be done.

const MAX_RESULTS = 60;

// Return the items whose text has every word of the query: as whole words, or else only in part.
function matching(items, textOf, query) {
  const words = searchWords(query);
  const found = items.filter((item) => words.every((word) => normalise(textOf(item)).includes(word)));
  const isWhole = (item) => words.every((word) => normalise(textOf(item)).split(/[\s,-]+/).includes(word));
  return { whole: found.filter(isWhole), partial: found.filter((item) => !isWhole(item)) };
}

const vehicleText = (vehicle) => `${vehicle.id} ${vehicle.driver}`;
const tripText = (trip) => [trip.id, ...Object.values(trip.info)].join(" ");

function tripStatus(trip) {
  if (trip.status === "waiting") return "waits for a call";
  if (trip.status === "outsourced") return "goes by taxi";
  if (trip.status === "unserved") return `unserved: ${trip.reason}`;
  return trip.reason || joined(trip.vehicle, trip.status !== "planned" && trip.status);
}

function tripRow(trip) {
  const lateness = Math.max(trip.pickup_late, trip.dropoff_late);
  const item = row({ trip: trip.id }, [
    trip.pickup !== null && make("b", `${clock(trip.pickup)} `),
    joined(trip.name || trip.id, tripStatus(trip)),
    lateness > 0 && make("span.alert", ` ${lateness} min late`),
    make("small", joined(trip.name && trip.id, journeyOf(trip))),
  ]);
  item.classList.toggle("past", !isOpen(trip));
  return item;
}

function vehicleRow(vehicle) {
  return row({ vehicle: vehicleNumber(vehicle.id) }, [make("b", vehicle.id), make("small", vehicle.driver)]);
}

// List what matches the search. Without one, list the chosen vehicle's trips, or the next of all.
function showResults() {
  const query = find("#search").value;
  const { trips, vehicles } = desk.day;
  let rows;
  let title;
  if (query.trim()) {
    const [fleet, found] = [matching(vehicles, vehicleText, query), matching(trips, tripText, query)];
    const openFirst = (list) => [...list.filter(isOpen), ...list.filter((trip) => !isOpen(trip))];
    const all = openFirst([...found.whole, ...found.partial]);
    rows = [...fleet.whole.map(vehicleRow), ...all.slice(0, MAX_RESULTS).map(tripRow), ...fleet.partial.map(vehicleRow)];
    title = `${count(all.length, "trip")} found`;
  } else {
    const vehicle = chosenVehicle();
    const isListed = (trip) => (vehicle ? trip.vehicle === vehicle.id && isOpen(trip) : trip.status === "planned");
    rows = trips.filter(isListed).slice(0, MAX_RESULTS).map(tripRow);
    title = vehicle ? `Still to do for ${vehicle.id}` : "Next pickups";
  }
  find("#found").textContent = title;
  fillRows(find("#results"), rows);
}

function describeStop(action, time, window, minutesLate, address) {
  const ends = window?.map((end) => (end > 0 && end < NO_LIMIT ? clock(end) : ""));
  return make(
    "p",
    make("b", time === null ? action : `${action} ${clock(time)}`),
    minutesLate > 0 && make("span.alert", ` ${minutesLate} min late`),
    ends && make("small", ` (wanted ${ends.join("–")})`),
    address && ` ${address}`,
  );
}

// Return the lines that describe a trip to someone who has its rider on the phone.
function tripDetails(trip) {
  const shown = [trip.name, trip.phone, trip.origin, trip.destination];
  const notes = Object.entries(trip.info).filter(([, text]) => !shown.includes(text));
  const load = Object.entries(trip.load).map(([unit, amount]) => count(amount, unit.replace(/s$/, "")));
  return [
    make("h3", joined(trip.name, trip.id)),
    make("p", joined(tripStatus(trip), trip.locked && "locked", ...load, trip.phone)),
    describeStop("Pick up", trip.pickup, trip.pickup_window, trip.pickup_late, trip.origin),
    describeStop("Drop off", trip.dropoff, trip.dropoff_window, trip.dropoff_late, trip.destination),
    notes.length > 0 && make("small", notes.map(([title, text]) => `${title}: ${text}`).join("; ")),
  ];
}

function reportButton(kind) {
  const { short, key } = REPORT_KINDS[kind];
  return button("", [`${short} `, key && make("kbd", key.toUpperCase())], () => openReport(kind));
}

function tripCard(trip) {
  const lock = trip.locked ? "unlock-trip" : "lock-trip";
  const kinds = {
    planned: ["cancellation", "no-show", "pickup", "move", lock, "delay"],
    aboard: ["dropoff", "pickup", "no-show", "delay"],
    done: ["dropoff", "no-show"],
    waiting: ["cancellation"],
    unserved: ["move", "cancellation"],
    outsourced: ["move", "cancellation"],
    withdrawn: [],
  }[trip.status];
  const offers = canBeOffered(trip) && button("primary", ["Get offers ", make("kbd", "B")], () => openBooking());
  return [tripDetails(trip), make("p.buttons", offers, kinds.map(reportButton))];
}

function vehicleCard(vehicle) {
  const next = desk.drawing.routes[choice.vehicles[0]].stops.find((stop) => stop.begins > desk.day.now);
  const aboard = desk.day.trips.filter((trip) => trip.vehicle === vehicle.id && trip.status === "aboard");
  const shift = vehicle.shift?.[1] < NO_LIMIT && `shift ${vehicle.shift.map(clock).join("–")}`;
  const kinds = ["delay", vehicle.out_of_service ? "repair" : "breakdown", vehicle.locked ? "unlock-route" : "lock-route"];
  return [
    make("h3", joined(vehicle.id, vehicle.driver)),
    vehicle.out_of_service && make("p.alert", "Out of service"),
    make("p", joined(shift, `${count(aboard.length, "trip")} aboard`, vehicle.locked && "locked", vehicle.phone)),
    next && make("p", make("b", "Next: "), next.text),
    make("p.buttons", kinds.map(reportButton)),
  ];
}

function showCard() {
  const card = find("#card");
  const hadFocus = card.contains(document.activeElement);
  const [trip, vehicle] = [chosenTrip(), chosenVehicle()];
  card.hidden = !trip && !vehicle;
  fill(card, trip ? tripCard(trip) : vehicle && vehicleCard(vehicle));
  if (hadFocus) card.focus();
}

function openSearch() {
  showPanel("finding");
  find("#search").select();
  find("#search").focus();
}

find("#search").addEventListener("input", showResults);
find("#search").addEventListener("keydown", (event) => {
  const first = find("#results button");
  if (!first || (event.key !== "Enter" && event.key !== "ArrowDown")) return;
  event.preventDefault();
  event.stopPropagation();
  first.focus();
  if (event.key === "Enter") first.click();
});
