"use strict";
// The parts that the report's page and the desk share: the map, the search for words and the fitting
// of drivers' sheets. `L` is the library Leaflet.
//
// page_parts.py supplies the map's data, in which a point is [north, east]. Its background has:
//   streets     the lines of the background
//   geographic  whether the points are latitudes and longitudes
//   onRoads     whether the legs follow roads
//   tiles       the address of background tiles, or null
// A plan has:
//   routes      for each vehicle, its `name`, its `stops` (each with `at`, `kind`, `trip`, `text` and
//               the times at which it `begins` and at which the vehicle `setsOff` for it)
//               and its `legs`, which are the lines from each stop to the next
//   unserved    for each unserved trip, its id and its two ends
// A choice has the chosen `trip` or null, and the numbers of the `vehicles` that are chosen or serve it.

const PAGE_HEIGHT = 930; // pixels that fit on both A4 and Letter
const MIN_SHEET_SCALE = 0.3;
const SHEET_SCALE_STEP = 0.94;
const MAX_UNCROWDED_STOPS = 200; // With more stops, lines and markers are drawn thinner.
const ALERT = "#c0392b";

const find = (selector) => document.querySelector(selector);
const findAll = (selector) => [...document.querySelectorAll(selector)];
const tripOf = (element) => (element.dataset.trip ? decodeURIComponent(element.dataset.trip) : null);
const colourOf = (vehicle) => getComputedStyle(document.body).getPropertyValue(`--colour-${vehicle}`).trim();

// A search ignores case and accents.
const normalise = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const searchWords = (text) => normalise(text).split(/\s+/).filter(Boolean);

// Wrap a text in an element, because Leaflet would read a bare string as HTML.
function textElement(text) {
  return Object.assign(document.createElement("span"), { textContent: text });
}

// Return a circle that is filled for a pickup, and hollow for a drop-off.
function stopMarker(stop, color, radius) {
  const fillColor = stop.kind.endsWith("pickup") ? color : "white";
  return L.circleMarker(stop.at, { color, fillColor, radius, weight: radius / 2.5, fillOpacity: 1 });
}

// A RouteMap draws routes in the element #map. A click on one calls `choose` with a trip or a vehicle.
class RouteMap {
  constructor(background, choose) {
    this.choose = choose;
    this.isGeographic = background.geographic;
    this.leaflet = L.map("map", {
      crs: background.geographic ? L.CRS.EPSG3857 : L.CRS.Simple,
      minZoom: background.geographic ? 1 : -35,
      maxZoom: 19,
      zoomSnap: 0.25,
    });
    this.layers = L.featureGroup().addTo(this.leaflet);
    this.drawBackground(background);
  }

  drawBackground({ tiles, onRoads, geographic, streets }) {
    const map = this.leaflet;
    map.attributionControl.setPrefix("Leaflet");
    if (tiles) L.tileLayer(tiles, { maxZoom: 19, opacity: 0.6 }).addTo(map);
    if (tiles || onRoads) map.attributionControl.addAttribution("© OpenStreetMap contributors");
    if (geographic) L.control.scale({ imperial: false }).addTo(map);
    map.createPane("streets").style.zIndex = 300;
    const renderer = L.canvas({ pane: "streets" });
    L.polyline(streets, { renderer, color: "#cfd4da", weight: 1, interactive: false }).addTo(map);
  }

  zoomTo(points) {
    const bounds = L.latLngBounds(points.length ? points : [[0, 0]]);
    const maxZoom = this.isGeographic ? 17 : 19;
    this.leaflet.fitBounds(bounds, { padding: [30, 30], animate: false, maxZoom });
  }

  // Draw all routes, the chosen ones on top. Return the points of what is chosen, or else of all.
  draw({ routes, unserved }, choice) {
    this.layers.clearLayers();
    const isCrowded = routes.flatMap((route) => route.stops).length > MAX_UNCROWDED_STOPS;
    const others = [...routes.keys()].filter((vehicle) => !choice.vehicles.includes(vehicle));
    for (const vehicle of [...others, ...choice.vehicles]) {
      this.drawRoute(routes[vehicle], vehicle, choice, isCrowded && others.includes(vehicle));
    }
    let points = choice.vehicles.flatMap((vehicle) =>
      choice.trip === null ? routes[vehicle].legs.flat() : this.drawRide(routes[vehicle], vehicle, choice.trip),
    );
    for (const [trip, ends] of unserved) {
      const isChosen = trip === choice.trip;
      const style = { color: ALERT, weight: isChosen ? 5 : 1.5, dashArray: "3 8" };
      this.add(L.polyline(ends, style), `${trip} is not planned`, { trip }, isChosen);
      if (isChosen) points = ends;
    }
    if (points.length) return points;
    return [...routes.flatMap((route) => route.legs.flat()), ...unserved.flatMap(([, ends]) => ends)];
  }

  // Add a layer to the map, with a tooltip. A click on the layer makes the choice `chosen`.
  add(layer, text, chosen, permanent = false) {
    layer.bindTooltip(textElement(text), { permanent, direction: "auto" }).addTo(this.layers);
    layer.on("click", (event) => {
      L.DomEvent.stop(event);
      this.choose(chosen);
    });
  }

  // Draw a route with its stops. If something else is chosen, draw only a faded line.
  drawRoute(route, vehicle, choice, isCrowded) {
    const isChosen = choice.vehicles.includes(vehicle);
    const isTripChosen = choice.trip !== null;
    const isFaded = !isChosen && (isTripChosen || choice.vehicles.length > 0);
    let opacity = 0.9;
    if (isFaded) opacity = 0.3;
    else if (isCrowded || isTripChosen) opacity = 0.55;
    let weight = 2;
    if (isChosen && !isTripChosen) weight = 3.5;
    else if (isCrowded) weight = 1.3;
    const color = isFaded ? "#b9bfc6" : colourOf(vehicle);
    const className = isChosen ? "route chosen" : "route";
    this.add(L.polyline(route.legs, { color, opacity, weight, className }), route.name, { vehicle });
    if (isFaded) return;
    for (const stop of route.stops) {
      const text = `${route.name}: ${stop.text}`;
      if (["start", "depot", "end"].includes(stop.kind)) {
        const icon = L.divIcon({ className: "depot", iconSize: [11, 11] });
        this.add(L.marker(stop.at, { icon, keyboard: false }), text, { vehicle });
      } else if (stop.trip !== null) {
        this.add(stopMarker(stop, color, isCrowded ? 2.5 : 4.5), text, { trip: stop.trip });
      }
    }
  }

  // Highlight the part of a route on which a trip is aboard, and return its points.
  drawRide(route, vehicle, trip) {
    const [first, last] = route.stops.flatMap((stop, at) => (stop.trip === trip ? [at] : []));
    const legs = route.legs.slice(first, last);
    const style = { color: colourOf(vehicle), weight: 6, className: "ride chosen" };
    this.add(L.polyline(legs, style), route.name, { vehicle });
    for (const stop of [route.stops[first], route.stops[last]]) {
      this.add(stopMarker(stop, "#1f2328", 7), stop.text, { trip }, true);
    }
    return legs.flat();
  }
}

// Scroll an element into view within its own pane, so that the page stays where it is.
function scrollIntoPane(element) {
  const pane = element.closest(".scroll-pane");
  const [inner, outer] = [element, pane].map((each) => each.getBoundingClientRect());
  if (inner.top < outer.top + 40 || inner.bottom > outer.bottom - 15) {
    pane.scrollTop += inner.top - outer.top - outer.height / 2;
  }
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
