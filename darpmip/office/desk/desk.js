// Starts the desk, keeps it up to date, and handles the keys.

const POLL_MILLISECONDS = 2000;
const focusList = (id) => () => find(`#${id} li > button:last-child`)?.focus();
// Each keyboard shortcut has its description for the help, and the function that it calls.
const KEYS = {
  f: ["Find a trip or a vehicle", openSearch],
  b: ["Book a trip, or the chosen one", () => openBooking()],
  r: ["Any report, or a lock", () => openReport()],
  ...Object.fromEntries(
    Object.entries(REPORT_KINDS).flatMap(([kind, { key, title }]) => (key ? [[key, [title, () => openReport(kind)]]] : [])),
  ),
  u: ["Undo the latest entry", () => openUndo()],
  s: ["See the proposed plan", openProposal],
  p: ["Print the chosen driver's sheet, or all", () => printSheets(choice.vehicles)],
  t: ["Go to those to tell; ↑ and ↓ move on", focusList("to-tell")],
  w: ["Go to those who wait for a call", focusList("waiting")],
  j: ["Go to the journal", focusList("journal")],
  g: ["Make the map larger, or smaller again", toggleLargeMap],
  "?": ["Show these keys", () => find("#keys").showModal()],
};
function actionOfKey(key) {
  const [, action] = KEYS[key] ?? [];
  return action;
}
let latestUpdate = Promise.resolve();

// Choose a trip by its id, or a vehicle by its number, or nothing, and update the whole page.
function choose({ trip = null, vehicle = null }, { staysInPanel = false } = {}) {
  choice = { trip, vehicles: vehicle === null ? [] : [vehicle] };
  if (vehicle !== null) find("#search").value = ""; // This makes room for the vehicle's trips.
  if (!staysInPanel) showPanel("finding");
  showDay({ zoom: true });
  findAll(".lane.chosen").forEach(scrollIntoPane);
  if (!staysInPanel) find("#card").focus();
}

function showDay({ zoom }) {
  if (choice.trip !== null) {
    const trip = chosenTrip();
    choice = { trip: trip?.id ?? null, vehicles: trip?.vehicle ? [vehicleNumber(trip.vehicle)] : [] };
  }
  showAttention();
  showCard();
  showResults();
  markTimeline();
  drawMap({ zoom });
  find("#print span").textContent = choice.vehicles.length ? "Print this sheet" : "Print sheets";
}

function fillAutocompleteLists() {
  const { trips, vehicles, places } = desk.day;
  const options = (pairs) => pairs.map(([value, label]) => new Option(label ?? "", value));
  fill(find("#riders"), options([...new Set(trips.map((trip) => trip.name))].filter(Boolean).map((name) => [name])));
  fill(find("#places"), options(places.map((place) => [place])));
  fill(find("#trips"), options(trips.map((trip) => [trip.id, joined(trip.name, trip.pickup !== null && clock(trip.pickup))])));
  fill(find("#vehicles"), options(vehicles.map((vehicle) => [vehicle.id, vehicle.driver])));
}

// Fetch whatever has changed. The journal may also have been written from elsewhere.
async function fetchChanges() {
  const status = await callServer("api/status");
  const isFirst = desk.day === null;
  const hasNewEntries = status.entries !== desk.entries.length;
  if (hasNewEntries || status.now !== desk.day.now) {
    const [day, entries, drawing] = await Promise.all([
      callServer("api/day"),
      callServer(`api/entries?after=${desk.entries.length}`),
      hasNewEntries ? callServer("page/drawing") : desk.drawing,
    ]);
    Object.assign(desk, { day, drawing, trips: new Map(day.trips.map((trip) => [trip.id, trip])) });
    // An entry that is newer than the status may be missing from the drawing, so it is left for the
    // next update.
    for (const entry of entries.filter(({ number }) => number <= status.entries)) {
      desk.entries.push(entry);
      if (entry.event.kind === "undo") desk.entries[entry.event.entry - 1].undone_by = entry.number;
    }
    if (hasNewEntries) {
      find("#lanes").innerHTML = drawing.timeline;
      shadeOffShift();
      fillAutocompleteLists();
    }
    showDay({ zoom: isFirst });
  }
  showProposal(status.proposal);
}

// Bring the page up to date, after any update that is under way. A failure greys the page out.
function update() {
  const show = (error) => {
    if (error && !(error instanceof Refusal)) reportError(error);
    if (error?.status === 401) return askForToken();
    if (error || find("#desk.offline")) showMessage(error?.message ?? "", Boolean(error));
    find("#desk").classList.toggle("offline", Boolean(error));
  };
  latestUpdate = latestUpdate.then(fetchChanges).then(show, show);
  return latestUpdate;
}

// Wait for a request that adds an entry, bring the page up to date, and return the entry.
async function afterEntry(request) {
  const entry = await request;
  await update();
  showMessage(`${clock(entry.time)} ${entry.text}.`);
  return entry;
}

function askForToken() {
  [find("#desk").hidden, find("#sign-in").hidden] = [true, false];
  find("#sign-in input").focus();
}

function leavePanel() {
  clearEffect();
  showPanel("finding");
  find("#card").focus();
}

// Escape leaves a field, or else a panel, or else the choice and the search.
function stepBack(target) {
  if (target.matches("input, select")) return target.blur();
  if (find("#finding").hidden) return leavePanel();
  find("#search").value = "";
  choose({});
}

// Move the focus to the same button of the next or the previous row or offer.
function moveFocus(target, isDown) {
  const item = target.closest("li, .offer");
  const next = isDown ? item?.nextElementSibling : item?.previousElementSibling;
  if (!next) return;
  if (item === target) next.focus();
  else (target.previousElementSibling ? next.lastElementChild : next.firstElementChild).focus();
}

document.addEventListener("keydown", (event) => {
  const { key, target } = event;
  if (!desk.day || find("#desk").hidden || find("#keys").open || event.ctrlKey || event.metaKey || event.altKey) return;
  // A key that is held down must not run through a question and its answer.
  if (event.repeat && (key === "Enter" || (/^\d$/.test(key) && !target.matches("input")))) return event.preventDefault();
  let action = null;
  if (key === "Escape") action = () => stepBack(target);
  else if (target.matches("input, select")) return;
  else if (key === "ArrowDown" || key === "ArrowUp") action = target.closest("li, .offer") && (() => moveFocus(target, key === "ArrowDown"));
  else if (/^[1-9]$/.test(key) && !find("#booking").hidden) action = () => findAll(".offer")[key - 1]?.click();
  else action = actionOfKey(key === "/" ? "f" : key.toLowerCase());
  if (!action) return;
  event.preventDefault();
  action();
});

// The token comes after the # of the address, which a browser sends to no server.
function takeTokenFromAddress() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (token) sessionStorage.token = token;
  history.replaceState(null, "", location.pathname);
}

async function start() {
  takeTokenFromAddress();
  const background = sessionStorage.token && (await callServer("page/background").catch(() => null));
  if (!background) return askForToken();
  find("#desk").hidden = false;
  find("#colours").textContent = background.colours;
  routeMap = new RouteMap(background, (subject) => !isPickingPlace() && choose(subject));
  routeMap.leaflet.on("preclick", fillInPlace);
  new ResizeObserver(() => routeMap.leaflet.invalidateSize()).observe(find("#map"));
  showPanel("finding");
  while (!find("#desk").hidden) {
    await update();
    await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
  }
}

const PANEL_KEYS = { finding: "f", booking: "b", reporting: "r" };
for (const tab of findAll("[data-panel]")) tab.addEventListener("click", actionOfKey(PANEL_KEYS[tab.dataset.panel]));
for (const [id, key] of Object.entries({ undo: "u", print: "p", "large-map": "g", "show-keys": "?" })) find(`#${id}`).addEventListener("click", actionOfKey(key));
fill(find("#keys dl"), Object.entries(KEYS).map(([key, [text]]) => make("div", make("dt", make("kbd", key.toUpperCase())), make("dd", text))));
find("#sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  sessionStorage.token = event.target.elements.token.value.trim().split("#token=").pop();
  location.reload();
});
window.addEventListener("hashchange", () => location.reload());
start();
