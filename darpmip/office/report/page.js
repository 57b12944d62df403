"use strict";
// The script of the report's page. The user chooses a trip, a vehicle or nothing, and the map, the
// timeline, the tables and the drivers' sheets all follow that choice. It builds on parts.js.

const mapData = JSON.parse(find("#map-data").textContent);
const routeMap = new RouteMap(mapData, choose);
// The chosen trip, if any, and the numbers of the chosen vehicle or of those that serve the trip.
let choice = { trip: null, vehicles: [] };

// Choose a trip by its id, or a vehicle by its number, or nothing, and update the whole page.
function choose({ trip = null, vehicle = null }) {
  const servesTrip = (number) => mapData.routes[number].stops.some((stop) => stop.trip === trip);
  const isConcerned = (number) => (trip === null ? number === vehicle : servesTrip(number));
  choice = { trip, vehicles: [...mapData.routes.keys()].filter(isConcerned) };
  const isChosen = (element) => choice.vehicles.includes(Number(element.dataset.vehicle));
  for (const element of findAll("[data-trip]")) element.classList.toggle("chosen", tripOf(element) === trip);
  for (const element of findAll("#dashboard [data-vehicle]")) {
    element.classList.toggle("chosen", isChosen(element));
    element.classList.toggle("faded", choice.vehicles.length > 0 && !isChosen(element));
  }
  for (const sheet of findAll(".sheet")) sheet.hidden = choice.vehicles.length > 0 && !isChosen(sheet);
  find("#show-all").disabled = trip === null && vehicle === null;
  find("#print").textContent = choice.vehicles.length ? "Print this driver's sheet" : "Print drivers' sheets";
  filterTrips();
  findAll(".scroll-pane tr.chosen, .lane.chosen").forEach(scrollIntoPane);
  routeMap.zoomTo(routeMap.draw(mapData, choice));
}

// Show the trips that match the search, whatever their case and accents. If there is no search
// and a vehicle is chosen, show only that vehicle's trips.
function filterTrips() {
  const words = searchWords(find("#search").value);
  const route = choice.trip === null && !words.length && mapData.routes[choice.vehicles[0]];
  const tripsOfRoute = route && new Set(route.stops.map((stop) => stop.trip));
  const rows = findAll("#tables tr[data-trip]");
  for (const row of rows) {
    const text = normalise([...row.cells].map((cell) => cell.textContent).join(" "));
    const isOfOtherVehicle = tripsOfRoute && row.closest("#trips") && !tripsOfRoute.has(tripOf(row));
    row.hidden = Boolean(isOfOtherVehicle) || !words.every((word) => text.includes(word));
  }
  find("#found").textContent = `${rows.filter((row) => !row.hidden).length} of ${rows.length} trips`;
}

function chooseEventTarget(event) {
  const element = event.target.closest("#tables tr, #timeline [data-trip], .lane, .sheet tr");
  if (element?.dataset.trip) choose({ trip: tripOf(element) });
  else if (element?.dataset.vehicle) choose({ vehicle: Number(element.dataset.vehicle) });
}

for (const area of findAll("#tables, #timeline")) area.addEventListener("click", chooseEventTarget);
document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.matches("tr")) chooseEventTarget(event);
  if (event.key === "Escape") choose({});
});
find("#search").addEventListener("input", filterTrips);
find("#show-all").addEventListener("click", () => choose({}));
find("#print").addEventListener("click", () => window.print());

fitSheets();
choose({});
