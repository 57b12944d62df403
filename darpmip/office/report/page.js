"use strict";
// The script of the report's page. The user chooses a trip, a vehicle or nothing, and the map, the
// timeline, the tables and the drivers' sheets all follow that choice. `L` is the library Leaflet.
//
// page.py supplies `mapData`, in which a point is [north, east]:
//   routes      for each vehicle, its `name`, its `stops` (each with `at`, `kind`, `trip` and `text`)
//               and its `legs`, which are the lines from each stop to the next
//   unserved    for each unserved trip, its id and its two ends
//   streets     the lines of the background
//   geographic  whether the points are latitudes and longitudes
//   onRoads     whether the legs follow roads
//   tiles       the address of background tiles, or null

const PAGE_HEIGHT = 930; // pixels that fit on both A4 and Letter
const MIN_SHEET_SCALE = 0.3;
const SHEET_SCALE_STEP = 0.94;
const MAX_UNCROWDED_STOPS = 200; // With more stops, lines and markers are drawn thinner.
const ALERT = "#c0392b";

const find = (selector) => document.querySelector(selector);
const findAll = (selector) => [...document.querySelectorAll(selector)];
const mapData = JSON.parse(find("#map-data").textContent);
const tripOf = (element) => (element.dataset.trip ? decodeURIComponent(element.dataset.trip) : null);
const colours = mapData.routes.map((_, vehicle) =>
  getComputedStyle(find(`[data-vehicle="${vehicle}"]`)).getPropertyValue("--colour").trim(),
);
// The chosen trip, if any, and the numbers of the chosen vehicle or of those that serve the trip.
let choice = { trip: null, vehicles: [] };

// Wrap a text in an element, because Leaflet would read a bare string as HTML.
function textElement(text) {
  return Object.assign(document.createElement("span"), { textContent: text });
}

const map = L.map("map", {
  crs: mapData.geographic ? L.CRS.EPSG3857 : L.CRS.Simple,
  minZoom: mapData.geographic ? 1 : -35,
  maxZoom: 19,
  zoomSnap: 0.25,
});
const allPoints = [
  ...mapData.routes.flatMap((route) => route.legs.flat()),
  ...mapData.unserved.flatMap(([, ends]) => ends),
];
const stopCount = mapData.routes.flatMap((route) => route.stops).length;
const routeLayers = L.featureGroup();

function zoomTo(points) {
  const bounds = L.latLngBounds(points.length ? points : [[0, 0]]);
  const maxZoom = mapData.geographic ? 17 : 19;
  map.fitBounds(bounds, { padding: [30, 30], animate: false, maxZoom });
}

function drawBackground() {
  map.attributionControl.setPrefix("Leaflet");
  if (mapData.tiles) L.tileLayer(mapData.tiles, { maxZoom: 19, opacity: 0.6 }).addTo(map);
  if (mapData.tiles || mapData.onRoads) map.attributionControl.addAttribution("© OpenStreetMap contributors");
  if (mapData.geographic) L.control.scale({ imperial: false }).addTo(map);
  map.createPane("streets").style.zIndex = 300;
  const renderer = L.canvas({ pane: "streets" });
  L.polyline(mapData.streets, { renderer, color: "#cfd4da", weight: 1, interactive: false }).addTo(map);
}

// Add a layer to the map, with a tooltip. A click on the layer makes the choice `chosen`.
function addLayer(layer, text, chosen, permanent = false) {
  layer.bindTooltip(textElement(text), { permanent, direction: "auto" }).addTo(routeLayers);
  layer.on("click", (event) => {
    L.DomEvent.stop(event);
    choose(chosen);
  });
}

function routeStyle(vehicle, { isChosen, isFaded, isCrowded }) {
  const isTripChosen = choice.trip !== null;
  let opacity = 0.9;
  if (isFaded) opacity = 0.3;
  else if (isCrowded || isTripChosen) opacity = 0.55;
  let weight = 2;
  if (isChosen && !isTripChosen) weight = 3.5;
  else if (isCrowded) weight = 1.3;
  const color = isFaded ? "#b9bfc6" : colours[vehicle];
  return { color, opacity, weight, className: isChosen ? "route chosen" : "route" };
}

// Draw a route with its stops. If something else is chosen, draw only a faded line.
function drawRoute(route, vehicle) {
  const isChosen = choice.vehicles.includes(vehicle);
  const isFaded = !isChosen && (choice.trip !== null || choice.vehicles.length > 0);
  const isCrowded = stopCount > MAX_UNCROWDED_STOPS && !isChosen;
  const style = routeStyle(vehicle, { isChosen, isFaded, isCrowded });
  addLayer(L.polyline(route.legs, style), route.name, { vehicle });
  if (isFaded) return;
  for (const stop of route.stops) {
    const text = `${route.name}: ${stop.text}`;
    if (stop.kind === "start" || stop.kind === "end") {
      const icon = L.divIcon({ className: "depot", iconSize: [11, 11] });
      addLayer(L.marker(stop.at, { icon, keyboard: false }), text, { vehicle });
    } else if (stop.trip !== null) {
      addLayer(stopMarker(stop, style.color, isCrowded ? 2.5 : 4.5), text, { trip: stop.trip });
    }
  }
}

// Return a circle that is filled for a pickup, and hollow for a drop-off.
function stopMarker(stop, color, radius) {
  const fillColor = stop.kind.endsWith("pickup") ? color : "white";
  return L.circleMarker(stop.at, { color, fillColor, radius, weight: radius / 2.5, fillOpacity: 1 });
}

// Highlight the part of a route on which the chosen trip is aboard, and return its points.
function drawRide(route, vehicle) {
  const [first, last] = route.stops.flatMap((stop, at) => (stop.trip === choice.trip ? [at] : []));
  const legs = route.legs.slice(first, last);
  const style = { color: colours[vehicle], weight: 6, className: "ride chosen" };
  addLayer(L.polyline(legs, style), route.name, { vehicle });
  for (const stop of [route.stops[first], route.stops[last]]) {
    addLayer(stopMarker(stop, "#1f2328", 7), stop.text, { trip: choice.trip }, true);
  }
  return legs.flat();
}

// Draw all routes, the chosen ones on top, and zoom to what is chosen.
function drawMap() {
  routeLayers.clearLayers();
  const others = [...mapData.routes.keys()].filter((vehicle) => !choice.vehicles.includes(vehicle));
  for (const vehicle of [...others, ...choice.vehicles]) drawRoute(mapData.routes[vehicle], vehicle);
  let points = choice.vehicles.flatMap((vehicle) =>
    choice.trip === null ? mapData.routes[vehicle].legs.flat() : drawRide(mapData.routes[vehicle], vehicle),
  );
  for (const [trip, ends] of mapData.unserved) {
    const isChosen = trip === choice.trip;
    const style = { color: ALERT, weight: isChosen ? 5 : 1.5, dashArray: "3 8" };
    addLayer(L.polyline(ends, style), `${trip} is not planned`, { trip }, isChosen);
    if (isChosen) points = ends;
  }
  zoomTo(points.length ? points : allPoints);
}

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
  drawMap();
}

// Scroll an element into view within its own pane, so that the page stays where it is.
function scrollIntoPane(element) {
  const pane = element.closest(".scroll-pane");
  const [inner, outer] = [element, pane].map((each) => each.getBoundingClientRect());
  if (inner.top < outer.top + 40 || inner.bottom > outer.bottom - 15) {
    pane.scrollTop += inner.top - outer.top - outer.height / 2;
  }
}

// Show the trips that match the search, whatever their case and accents. If there is no search
// and a vehicle is chosen, show only that vehicle's trips.
function filterTrips() {
  const normalise = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const words = normalise(find("#search").value).split(/\s+/).filter(Boolean);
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

// Shrink each driver's sheet until it fits on one page.
function fitSheets() {
  for (const sheet of findAll(".sheet")) {
    sheet.classList.add("measured");
    for (let scale = 1; scale > MIN_SHEET_SCALE; scale *= SHEET_SCALE_STEP) {
      sheet.style.setProperty("--scale", scale);
      if (sheet.offsetHeight <= PAGE_HEIGHT && sheet.scrollWidth <= sheet.clientWidth) break;
    }
    sheet.classList.remove("measured");
  }
}

for (const area of findAll("#tables, #timeline")) area.addEventListener("click", chooseEventTarget);
document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.matches("tr")) chooseEventTarget(event);
  if (event.key === "Escape") choose({});
});
find("#search").addEventListener("input", filterTrips);
find("#show-all").addEventListener("click", () => choose({}));
find("#print").addEventListener("click", () => window.print());

zoomTo(allPoints);
drawBackground();
routeLayers.addTo(map);
fitSheets();
choose({});
