"use strict";
// A choice is a trip, a vehicle or nothing. The map, the timeline and the tables all follow it.

const PAGE_HEIGHT = 930; // pixels that fit on both A4 and Letter
const ALERT = "#c0392b";

const one = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];
const day = JSON.parse(one("#day").textContent);
const tripOf = (element) => (element.dataset.trip ? decodeURIComponent(element.dataset.trip) : null);
const colours = day.routes.map((_, vehicle) =>
  getComputedStyle(one(`[data-vehicle="${vehicle}"]`)).getPropertyValue("--colour").trim(),
);
let choice = { trip: null, vehicles: [] };

// Leaflet would take a string for HTML.
function plain(text) {
  return Object.assign(document.createElement("span"), { textContent: text });
}

const map = L.map("map", {
  crs: day.geographic ? L.CRS.EPSG3857 : L.CRS.Simple,
  minZoom: day.geographic ? 1 : -35,
  maxZoom: 19,
  zoomSnap: 0.25,
});
const everywhere = [
  ...day.routes.flatMap((route) => route.legs.flat()),
  ...day.unserved.flatMap(([, ends]) => ends),
];
const stopCount = day.routes.flatMap((route) => route.stops).length;
const drawn = L.featureGroup();

function frame(points) {
  const bounds = L.latLngBounds(points.length ? points : [[0, 0]]);
  const maxZoom = day.geographic ? 17 : 19;
  map.fitBounds(bounds, { padding: [30, 30], animate: false, maxZoom });
}

function drawBackground() {
  map.attributionControl.setPrefix("Leaflet");
  if (day.tiles) L.tileLayer(day.tiles, { maxZoom: 19, opacity: 0.6 }).addTo(map);
  if (day.tiles || day.onRoads) map.attributionControl.addAttribution("© OpenStreetMap contributors");
  if (day.geographic) L.control.scale({ imperial: false }).addTo(map);
  map.createPane("streets").style.zIndex = 300;
  const renderer = L.canvas({ pane: "streets" });
  L.polyline(day.streets, { renderer, color: "#cfd4da", weight: 1, interactive: false }).addTo(map);
}

function add(layer, text, chosen, permanent = false) {
  layer.bindTooltip(plain(text), { permanent, direction: "auto" }).addTo(drawn);
  layer.on("click", (event) => {
    L.DomEvent.stop(event);
    choose(chosen);
  });
}

function drawRoute(route, vehicle) {
  const isChosen = choice.vehicles.includes(vehicle);
  const isFaded = !isChosen && (choice.trip !== null || choice.vehicles.length > 0);
  const color = isFaded ? "#b9bfc6" : colours[vehicle];
  const isCrowded = stopCount > 200 && !isChosen;
  const opacity = isFaded ? 0.3 : isCrowded || choice.trip !== null ? 0.55 : 0.9;
  const weight = isChosen && choice.trip === null ? 3.5 : isCrowded ? 1.3 : 2;
  const className = isChosen ? "route chosen" : "route";
  add(L.polyline(route.legs, { color, opacity, weight, className }), route.name, { vehicle });
  if (isFaded) return;
  for (const stop of route.stops) {
    const text = `${route.name}: ${stop.text}`;
    if (stop.kind === "start" || stop.kind === "end") {
      const icon = L.divIcon({ className: "depot", iconSize: [11, 11] });
      add(L.marker(stop.at, { icon, keyboard: false }), text, { vehicle });
    } else if (stop.trip !== null) {
      add(stopMarker(stop, color, isCrowded ? 2.5 : 4.5), text, { trip: stop.trip });
    }
  }
}

function stopMarker(stop, color, radius) {
  const fillColor = stop.kind.endsWith("pickup") ? color : "white";
  return L.circleMarker(stop.at, { color, fillColor, radius, weight: radius / 2.5, fillOpacity: 1 });
}

// Returns the points of the ride.
function drawRide(route, vehicle) {
  const [first, last] = route.stops.flatMap((stop, at) => (stop.trip === choice.trip ? [at] : []));
  const legs = route.legs.slice(first, last);
  const style = { color: colours[vehicle], weight: 6, className: "ride chosen" };
  add(L.polyline(legs, style), route.name, { vehicle });
  for (const stop of [route.stops[first], route.stops[last]]) {
    add(stopMarker(stop, "#1f2328", 7), stop.text, { trip: choice.trip }, true);
  }
  return legs.flat();
}

function drawMap() {
  drawn.clearLayers();
  const others = [...day.routes.keys()].filter((vehicle) => !choice.vehicles.includes(vehicle));
  for (const vehicle of [...others, ...choice.vehicles]) drawRoute(day.routes[vehicle], vehicle);
  let points = choice.vehicles.flatMap((vehicle) =>
    choice.trip === null ? day.routes[vehicle].legs.flat() : drawRide(day.routes[vehicle], vehicle),
  );
  for (const [trip, ends] of day.unserved) {
    const isChosen = trip === choice.trip;
    const style = { color: ALERT, weight: isChosen ? 5 : 1.5, dashArray: "3 8" };
    add(L.polyline(ends, style), `${trip} is not planned`, { trip }, isChosen);
    if (isChosen) points = ends;
  }
  frame(points.length ? points : everywhere);
}

function choose({ trip = null, vehicle = null }) {
  const serves = (k) => (trip === null ? k === vehicle : day.routes[k].stops.some((s) => s.trip === trip));
  choice = { trip, vehicles: [...day.routes.keys()].filter(serves) };
  const isChosen = (element) => choice.vehicles.includes(Number(element.dataset.vehicle));
  for (const element of all("[data-trip]")) element.classList.toggle("chosen", tripOf(element) === trip);
  for (const element of all("#desk [data-vehicle]")) {
    element.classList.toggle("chosen", isChosen(element));
    element.classList.toggle("faded", choice.vehicles.length > 0 && !isChosen(element));
  }
  for (const sheet of all(".sheet")) sheet.hidden = choice.vehicles.length > 0 && !isChosen(sheet);
  one("#everything").disabled = trip === null && vehicle === null;
  one("#print").textContent = choice.vehicles.length ? "Print this driver's sheet" : "Print drivers' sheets";
  filterTrips();
  all(".scrolls tr.chosen, .lane.chosen").forEach(reveal);
  drawMap();
}

// Within its own pane, so that the page stays where it is.
function reveal(element) {
  const pane = element.closest(".scrolls");
  const [inner, outer] = [element, pane].map((each) => each.getBoundingClientRect());
  if (inner.top < outer.top + 40 || inner.bottom > outer.bottom - 15) {
    pane.scrollTop += inner.top - outer.top - outer.height / 2;
  }
}

// A search looks at all trips. Otherwise a chosen vehicle shows only its own.
function filterTrips() {
  const fold = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const words = fold(one("#search").value).split(/\s+/).filter(Boolean);
  const route = choice.trip === null && !words.length && day.routes[choice.vehicles[0]];
  const own = route && new Set(route.stops.map((stop) => stop.trip));
  const rows = all("#tables tr[data-trip]");
  for (const row of rows) {
    const text = fold([...row.cells].map((cell) => cell.textContent).join(" "));
    const isOthers = own && row.closest("#trips") && !own.has(tripOf(row));
    row.hidden = Boolean(isOthers) || !words.every((word) => text.includes(word));
  }
  one("#found").textContent = `${rows.filter((row) => !row.hidden).length} of ${rows.length} trips`;
}

function chooseFrom(event) {
  const element = event.target.closest("#tables tr, #timeline [data-trip], .lane, .sheet tr");
  if (element?.dataset.trip) choose({ trip: tripOf(element) });
  else if (element?.dataset.vehicle) choose({ vehicle: Number(element.dataset.vehicle) });
}

// Shrinks each driver's sheet until it fits on one page.
function fitSheets() {
  for (const sheet of all(".sheet")) {
    sheet.classList.add("measured");
    for (let scale = 1; scale > 0.3; scale *= 0.94) {
      sheet.style.setProperty("--scale", scale);
      if (sheet.offsetHeight <= PAGE_HEIGHT && sheet.scrollWidth <= sheet.clientWidth) break;
    }
    sheet.classList.remove("measured");
  }
}

for (const area of all("#tables, #timeline")) area.addEventListener("click", chooseFrom);
document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.matches("tr")) chooseFrom(event);
  if (event.key === "Escape") choose({});
});
one("#search").addEventListener("input", filterTrips);
one("#everything").addEventListener("click", () => choose({}));
one("#print").addEventListener("click", () => window.print());

frame(everywhere);
drawBackground();
drawn.addTo(map);
fitSheets();
choose({});
