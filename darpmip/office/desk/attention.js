// The head of the page and the lists on the right: what needs the dispatcher's attention.

const MAX_ENTRIES_SHOWN = 200;
const URGENT_MINUTES = 45; // Riders whose pickup is this near are to be told before the drivers.

function showList(id, rows, total = rows.length) {
  find(`#${id} output`).textContent = total || "none";
  fillRows(find(`#${id} ul`), rows);
}

function toldButton(person) {
  return button("", "Told", () =>
    afterEntry(callServer("api/reports", { kind: "told", ...person })).catch((error) => showMessage(error.message, true)),
  );
}

function riderToTell(change) {
  const trip = desk.trips.get(change.request);
  const times = make(change.new_time === null ? "span.alert" : "b", describeRiderChange(change));
  const content = [`${riderOf(change.request)} `, times, make("small", joined(trip?.phone, change.request, change.new_vehicle))];
  return row({ trip: change.request }, content, toldButton({ trip: change.request }));
}

function driverToTell(id) {
  const vehicle = vehicleNumber(id);
  const { driver, phone } = desk.day.vehicles[vehicle];
  const content = [make("b", id), " has a new sheet", make("small", joined(driver, phone))];
  return row({ vehicle }, content, [button("", "Print", () => printSheets([vehicle])), toldButton({ vehicle: id })]);
}

function lateRow(trip) {
  const isAtPickup = trip.pickup_late > 0 && trip.status === "planned";
  const minutes = isAtPickup ? trip.pickup_late : trip.dropoff_late;
  const stop = isAtPickup ? `pickup ${clock(trip.pickup)}` : `arrives ${clock(trip.dropoff)}`;
  const content = [make("span.alert", `${minutes} min `), trip.name || trip.id, make("small", joined(stop, trip.vehicle, trip.phone))];
  return row({ trip: trip.id }, content);
}

function rowWithOffers(trip, details, title) {
  const action = button("", title, () => {
    choose({ trip: trip.id });
    openBooking(trip);
  });
  return row({ trip: trip.id }, [make("b", trip.name || trip.id), make("small", details)], action);
}

function entryRow(entry) {
  const rider = desk.trips.get(entry.event.trip ?? entry.event.request?.id)?.name;
  const undone = entry.undone_by && make("small", `undone by entry ${entry.undone_by}`);
  const content = [make("b", entry.time > 0 && `${clock(entry.time)} `), make("span", `${entry.number}. ${entry.text}`), undone || (rider && make("small", rider))];
  const item = row(null, content, canBeUndone(entry) && button("", "Undo", () => openUndo(entry)));
  item.classList.toggle("undone", Boolean(undone));
  return item;
}

function showAttention() {
  const { trips, to_tell, broken } = desk.day;
  const withStatus = (status) => trips.filter((trip) => trip.status === status);
  const isLate = (trip) => (trip.status === "planned" && trip.pickup_late > 0) || (isOpen(trip) && trip.dropoff_late > 0);
  const late = trips.filter(isLate);
  const [unserved, waiting] = [withStatus("unserved"), withStatus("waiting")];
  const limits = make("details", make("summary", `${count(broken.length, "limit")} broken today`), broken.map((line) => make("small", describeLimit(line))));
  const entries = desk.entries.filter((entry) => entry.event.kind !== "told");
  const isUrgent = (change) => Math.min(change.old_time ?? Infinity, change.new_time ?? Infinity) < desk.day.now + URGENT_MINUTES;
  const [urgent, later] = [true, false].map((wanted) => to_tell.riders.filter((change) => isUrgent(change) === wanted));
  showList("to-tell", [...urgent.map(riderToTell), ...to_tell.drivers.map(driverToTell), ...later.map(riderToTell)]);
  showList("late", [...late.map(lateRow), broken.length > 0 && row(null, limits)], late.length);
  showList("unserved", unserved.map((trip) => rowWithOffers(trip, trip.reason, "Offers")));
  showList("outsourced", withStatus("outsourced").map((trip) => rowWithOffers(trip, journeyOf(trip) || trip.id, "Offers")));
  showList("waiting", waiting.map((trip) => rowWithOffers(trip, journeyOf(trip) || trip.id, "Ready")));
  showList("journal", entries.slice(-MAX_ENTRIES_SHOWN).reverse().map(entryRow), entries.length);

  const figures = {
    done: withStatus("done").length,
    aboard: withStatus("aboard").length,
    "to come": withStatus("planned").length,
    late: late.length,
    unserved: unserved.length,
  };
  const figure = ([name, value]) =>
    make("div", make("dt", name), make(value && ["late", "unserved"].includes(name) ? "dd.alert" : "dd", String(value)));
  fill(find("#figures"), Object.entries(figures).map(figure));
  find("#clock").textContent = desk.day.now ? clock(desk.day.now) : "Not begun";
  find("#date").textContent = desk.day.date;
}

function describeProposal({ outcome, newly_served }) {
  if (newly_served.length) return `A better plan serves ${count(newly_served.length, "more trip")}`;
  return `A better plan saves ${(-outcome.added_cost).toFixed(1)}`;
}

function showProposal(proposal) {
  if (proposal?.id === desk.proposal?.id) return;
  desk.proposal = proposal;
  find("#proposal").hidden = !proposal;
  if (!proposal) return;
  const { drivers, riders } = proposal.outcome;
  const effort = `${count(drivers.length, "driver")} to tell, ${count(riders.length, "rider")} to ring`;
  const look = button("primary", ["See it ", make("kbd", "S")], openProposal);
  fill(find("#proposal"), make("p", make("b", describeProposal(proposal)), make("small", effort)), look);
}
