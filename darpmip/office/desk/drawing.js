// Draws the report's map and timeline for the present moment: where each vehicle is by its plan,
// and what it does next.

const MINUTES_AHEAD = 30; // The map shows this much of each route, unless its vehicle is chosen.
let routeMap = null;
const journeyLayer = L.layerGroup(); // It is on the map while the panel "Book" is open.

// Return the part of a route from the stop that its vehicle last reached, and as far as `until`.
function remainingRoute(route, now, until) {
  const chosenAt = route.stops.findIndex((stop) => stop.trip !== null && stop.trip === choice.trip);
  const reached = Math.max(route.stops.findLastIndex((stop) => stop.begins <= now), 0);
  const first = chosenAt < 0 ? reached : Math.min(reached, chosenAt);
  const last = Math.max(route.stops.findLastIndex((stop) => stop.setsOff <= until), first);
  return { name: route.name, stops: route.stops.slice(first, last + 1), legs: route.legs.slice(first, last) };
}

// Return the point at which the plan has a vehicle, or null if it is not out.
function position({ stops, legs }, now) {
  const next = stops.findIndex((stop) => stop.begins > now);
  if (next <= 0) return null;
  const { setsOff, begins } = stops[next];
  const line = legs[next - 1];
  // This counts the segments of the leg that are driven, as if each took the same time.
  const steps = now <= setsOff ? 0 : ((now - setsOff) / (begins - setsOff)) * (line.length - 1);
  const [from, to] = line.slice(Math.floor(steps));
  return from.map((coordinate, axis) => coordinate + (steps % 1) * (to[axis] - coordinate));
}

// Return a label for each vehicle: the number that ends its name if all have a different one, and
// else the start of its name.
function shortNames(names) {
  const numbers = names.map((name) => name.match(/\d+$/)?.[0]);
  const areDistinct = numbers.every(Boolean) && new Set(numbers).size === names.length;
  return areDistinct ? numbers : names.map((name) => name.slice(0, 8));
}

function drawVehicles(routes, now) {
  const labels = shortNames(routes.map((route) => route.name));
  routes.forEach((route, vehicle) => {
    const point = position(route, now);
    if (!point) return;
    const isFaded = choice.vehicles.length > 0 && !choice.vehicles.includes(vehicle);
    const html = make(isFaded ? "span.faded" : "span", labels[vehicle]);
    html.dataset.vehicle = vehicle;
    const icon = L.divIcon({ className: "vehicle", html, iconSize: [0, 0] });
    routeMap.add(L.marker(point, { icon, keyboard: false, zIndexOffset: isFaded ? 0 : 500 }), route.name, { vehicle });
  });
}

function drawMap({ zoom }) {
  const { now } = desk.day;
  const { routes, unserved } = desk.drawing;
  const isAnyOut = routes.some((route) => position(route, now));
  const horizon = (vehicle) => (choice.vehicles.includes(vehicle) || !isAnyOut ? Infinity : now + MINUTES_AHEAD);
  const points = routeMap.draw(
    {
      routes: routes.map((route, vehicle) => remainingRoute(route, now, horizon(vehicle))),
      unserved: unserved.filter(([id]) => id === choice.trip || desk.trips.get(id)?.status === "unserved"),
    },
    choice,
  );
  drawVehicles(routes, now);
  if (zoom) routeMap.zoomTo(points);
}

// Show where a caller wants to go. A quote without an origin clears that.
function drawJourney({ origin, destination }) {
  journeyLayer.clearLayers();
  if (!origin?.point) return;
  const ends = [origin, destination].map(({ point: [east, north] }) => [north, east]);
  L.polyline(ends, { color: "#1f2328", weight: 3, dashArray: "6 7", className: "journey" }).addTo(journeyLayer);
  for (const [end, kind, title] of [[0, "pickup", "From"], [1, "dropoff", "To"]]) {
    const direction = ends[end][1] > ends[1 - end][1] ? "right" : "left";
    const marker = stopMarker({ at: ends[end], kind }, "#1f2328", 7).setStyle({ className: "journey" });
    marker.bindTooltip(title, { permanent: true, direction, className: "journey" }).addTo(journeyLayer);
  }
  const { leaflet } = routeMap;
  if (!leaflet.getBounds().contains(ends)) leaflet.fitBounds(leaflet.getBounds().extend(ends), { animate: false });
}

// Shade the hours outside each vehicle's shift, so that its free time can be told from them.
function shadeOffShift() {
  const [first, last] = desk.drawing.span;
  const percent = (time) => `${100 * Math.min(Math.max((time - first) / (last - first), 0), 1)}%`;
  for (const lane of findAll(".lane[data-vehicle]")) {
    const { shift } = desk.day.vehicles[lane.dataset.vehicle];
    if (!shift) continue;
    const [before, after] = [make("i.off-shift"), make("i.off-shift")];
    Object.assign(before.style, { left: 0, width: percent(shift[0]) });
    Object.assign(after.style, { left: percent(shift[1]), right: 0 });
    lane.lastElementChild.prepend(before, after);
  }
}

function toggleLargeMap() {
  find("#graphics").classList.toggle("large-map");
  routeMap.leaflet.invalidateSize();
  drawMap({ zoom: true });
  findAll(".lane.chosen").forEach(scrollIntoPane);
}

// Mark on the timeline the past, what is late, and what is chosen.
function markTimeline() {
  const [first, last] = desk.drawing.span;
  const past = find("#past") ?? find("#lanes").appendChild(Object.assign(make("div"), { id: "past" }));
  past.style.setProperty("--share", Math.min(Math.max((desk.day.now - first) / (last - first), 0), 1));
  find("#lanes").style.setProperty("--lanes", desk.day.vehicles.length);
  for (const bar of findAll("#lanes [data-trip]")) {
    const trip = desk.trips.get(tripOf(bar));
    bar.classList.toggle("late", Boolean(trip?.pickup_late || trip?.dropoff_late));
    bar.classList.toggle("chosen", tripOf(bar) === choice.trip);
  }
  for (const lane of findAll(".lane[data-vehicle]")) {
    const number = Number(lane.dataset.vehicle);
    lane.classList.toggle("chosen", choice.vehicles.includes(number));
    lane.classList.toggle("faded", choice.vehicles.length > 0 && !choice.vehicles.includes(number));
    lane.classList.toggle("out-of-service", desk.day.vehicles[number].out_of_service);
    lane.classList.toggle("locked", desk.day.vehicles[number].locked);
  }
}

// Print the sheets of the vehicles with these numbers, or of all if there are none.
async function printSheets(vehicles) {
  try {
    find("#sheets").innerHTML = await callServer("page/sheets");
  } catch (error) {
    return showMessage(error.message, true);
  }
  for (const sheet of findAll(".sheet")) {
    if (vehicles.length && !vehicles.includes(Number(sheet.dataset.vehicle))) sheet.remove();
    else sheet.querySelector("h2").append(`, as of ${clock(desk.day.now)}`);
  }
  if (!find(".sheet")) return showMessage("There are no trips to print.", true);
  fitSheets();
  window.print();
}

find("#lanes").addEventListener("click", (event) => {
  const element = event.target.closest("[data-trip], [data-vehicle]");
  if (element?.dataset.trip) choose({ trip: tripOf(element) });
  else if (element) choose({ vehicle: Number(element.dataset.vehicle) });
});
