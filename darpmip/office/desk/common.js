// What all scripts of the desk share: the day, the way to the server, and the building of elements.
// Every text of the day enters the page as a text node. Only the server's own templates give HTML.

const MINUTES_A_DAY = 1440;
const NO_LIMIT = 1e15; // A window or a shift that ends at this minute or later has no end.

// The latest answers of the server. api.py and overview.py describe them.
const desk = { day: null, drawing: null, entries: [], proposal: null, trips: new Map() };
// The chosen trip, if any, and the numbers of the chosen vehicle or of the one that serves the trip.
let choice = { trip: null, vehicles: [] };

const vehicleNumber = (id) => desk.day.vehicles.findIndex((vehicle) => vehicle.id === id);
const chosenTrip = () => desk.trips.get(choice.trip);
const chosenVehicle = () => desk.day.vehicles[choice.vehicles[0]];

// A Refusal is an answer of the server that is not a success, or the lack of any answer.
class Refusal extends Error {
  constructor(status, content) {
    super(content.detail);
    Object.assign(this, { status, content });
  }
}

// Send a request, as a POST if it has a body, and return the answer's content. A request that is
// repeated with the same `key` is recorded only once.
async function callServer(path, body, key) {
  const headers = { Authorization: `Bearer ${sessionStorage.token}`, "Content-Type": "application/json" };
  if (key) headers["Idempotency-Key"] = key;
  let answer;
  try {
    answer = await fetch(path, { method: body ? "POST" : "GET", headers, body: body && JSON.stringify(body) });
  } catch {
    throw new Refusal(0, { detail: "The desk does not answer. Is its command still running?" });
  }
  const content = await answer.json().catch(() => ({ detail: `The desk answers: ${answer.statusText}` }));
  if (!answer.ok) throw new Refusal(answer.status, content);
  return content;
}

// Return a new element. `name` is a tag with any classes, such as "p.error". Strings become text.
function make(name, ...children) {
  const [tag, ...classes] = name.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  fill(element, ...children);
  return element;
}

// Replace an element's children. Lists are unpacked, and whatever is false or empty is left out.
function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(Boolean));
}

function button(name, content, action) {
  return Object.assign(make(`button.${name}`, content), { type: "button", onclick: action });
}

// Return a row of a list. `subject` is what a click chooses, and `action` a further button.
function row(subject, content, action) {
  const item = make("li", subject ? button("", content, () => choose(subject)) : make("div", content), action);
  item.classList.toggle("chosen", subject?.trip !== undefined && subject.trip === choice.trip);
  return item;
}

// Replace a list's rows. If the keyboard's focus was in the list, it stays at the same place.
function fillRows(list, rows) {
  const focused = document.activeElement;
  const index = [...list.children].findIndex((item) => item.contains(focused));
  const wasAction = index >= 0 && focused.previousElementSibling;
  fill(list, rows);
  const item = list.children[Math.min(index, list.children.length - 1)];
  (wasAction ? item?.lastElementChild : item?.firstElementChild)?.focus({ preventScroll: true });
}

function showPanel(name) {
  for (const tab of findAll("[data-panel]")) tab.setAttribute("aria-current", tab.dataset.panel === name);
  for (const panel of findAll(".panel")) panel.hidden = panel.id !== name;
  if (name === "booking") journeyLayer.addTo(routeMap.leaflet);
  else journeyLayer.remove();
}

function showMessage(text, isError = false) {
  find("#message").textContent = text;
  find("#message").classList.toggle("error", isError);
}

const errorLine = (error) => make("p.error", error.message);
const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
const joined = (...parts) => parts.filter(Boolean).join(" · ");
const signed = (cost) => `${cost < -0.05 ? "−" : "+"}${Math.abs(cost).toFixed(1)}`;
const riderOf = (id) => desk.trips.get(id)?.name || id;
const journeyOf = (trip) => (trip.origin || trip.destination) && `${trip.origin || "?"} → ${trip.destination || "?"}`;
const canBeOffered = (trip) => ["waiting", "unserved", "outsourced"].includes(trip?.status);
const isOpen = (trip) => trip.status !== "done" && trip.status !== "withdrawn";

function clock(minutes) {
  const whole = Math.round(minutes);
  const parts = [Math.floor((whole % MINUTES_A_DAY) / 60), whole % 60];
  const days = Math.floor(whole / MINUTES_A_DAY);
  return parts.map((part) => String(part).padStart(2, "0")).join(":") + (days ? ` +${days}d` : "");
}

// Return a typed time as the server reads it, or null. Here 1130, 11.30 and 11 are clock times.
function typedTime(text) {
  const parts = text.trim().match(/^(\d{1,2})[.,]?(\d\d)?\s*([ap]m)?$/i);
  return parts ? `${parts[1]}:${parts[2] ?? "00"} ${parts[3] ?? ""}`.trim() : text.trim() || null;
}

function describeRiderChange(change) {
  const pickup = (time) => (time === null ? "not planned" : clock(time));
  return `${pickup(change.old_time)} → ${pickup(change.new_time)}`;
}

// Return a line on a broken limit with the rider's name in place of the stop's number, in whole minutes.
function describeLimit(line) {
  return line
    .replace(/^vehicle .*, stop \d+ \((pickup|dropoff) of request (.*)\):/, (_, stop, id) => `${riderOf(id)}, ${stop.replace("dropoff", "drop-off")}:`)
    .replace(/^(?:trip|request) (.*?):/, (_, id) => `${riderOf(id)}:`)
    .replace(/\b\d+\.\d+(?= min\b)/g, (minutes) => Math.max(Math.round(minutes), 1));
}

// Return what an event costs and breaks, and who has to be told of it.
function outcomeElement({ added_cost, drivers, riders, broken, notes }) {
  const dropped = riders.filter((change) => change.new_time === null);
  const list = (name, lines) => lines.length > 0 && make(`ul.${name}`, lines.map((line) => make("li", line)));
  const changes = riders.map((change) => `${riderOf(change.request)}: ${describeRiderChange(change)}`);
  return make(
    "div.outcome",
    make("p", make("b", Math.abs(added_cost) < 0.05 ? "The cost stays. " : `Cost ${signed(added_cost)}. `), broken.length + dropped.length === 0 && "No limit is broken."),
    dropped.length > 0 && make("p.alert", `${count(dropped.length, "trip")} can no longer be served.`),
    list("broken", broken.map(describeLimit)),
    list("", notes),
    make("p", riders.length ? `${count(riders.length, "rider")} to ring:` : "No rider need be rung."),
    list("", changes),
    drivers.length > 0 && make("p", `Drivers to tell: ${drivers.join(", ")}`),
  );
}
