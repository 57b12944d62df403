// The panel "Report": mishaps, moves, locks and undoing. Each shows its effect before it is recorded.

// Each kind of report has a title for the form and a short one for buttons, a keyboard shortcut if
// any, and the fields that it asks for. `sends` has the fixed values that go to the server with these.
const REPORT_KINDS = {
  delay: { title: "A vehicle is late", short: "Late", key: "d", fields: ["vehicle", "minutes"] },
  cancellation: { title: "A trip is cancelled", short: "Cancel", key: "c", fields: ["trip"] },
  "no-show": { title: "A rider did not come", short: "No-show", key: "n", fields: ["trip"] },
  breakdown: { title: "A vehicle is out of service", short: "Out of service", key: "o", fields: ["vehicle"] },
  repair: { title: "A vehicle is back in service", short: "Back in service", fields: ["vehicle"] },
  pickup: { title: "A rider was picked up", short: "Picked up", key: "a", fields: ["trip", "time"], sends: { kind: "arrival", stop: "pickup" } },
  dropoff: { title: "A rider was dropped off", short: "Dropped off", key: "z", fields: ["trip", "time"], sends: { kind: "arrival", stop: "dropoff" } },
  move: { title: "Move a trip to a vehicle", short: "Move", key: "m", fields: ["trip", "vehicle"] },
  "lock-trip": { title: "Lock a trip to its vehicle", short: "Lock", fields: ["trip"], sends: { kind: "lock" } },
  "unlock-trip": { title: "Unlock a trip", short: "Unlock", fields: ["trip"], sends: { kind: "unlock" } },
  "lock-route": { title: "Lock a vehicle's route", short: "Lock", fields: ["vehicle"], sends: { kind: "lock" } },
  "unlock-route": { title: "Unlock a vehicle's route", short: "Unlock", fields: ["vehicle"], sends: { kind: "unlock" } },
};
const reportForm = find("#report");
const effectPane = find("#effect");
let previewNumber = 0; // An effect is shown only if the form has not changed since it was asked for.

function clearEffect() {
  previewNumber += 1;
  fill(effectPane);
}

// Show the fields of the kind of report that is selected, and return them.
function showReportFields() {
  const { fields } = REPORT_KINDS[reportForm.elements.kind.value];
  for (const label of reportForm.querySelectorAll("[data-field]")) {
    label.hidden = !fields.includes(label.dataset.field);
    label.control.required = !label.hidden && label.dataset.field !== "time";
  }
  return fields.map((name) => reportForm.elements[name]);
}

// Open the form with the chosen trip and vehicle. Without a kind, the dispatcher selects one first.
function openReport(kind) {
  showPanel("reporting");
  clearEffect();
  reportForm.reset();
  reportForm.hidden = false;
  const { elements } = reportForm;
  elements.kind.value = kind ?? "delay";
  elements.trip.value = choice.trip ?? "";
  elements.vehicle.value = kind === "move" ? "" : (chosenVehicle()?.id ?? "");
  const empty = showReportFields().find((field) => !field.value);
  if (kind && !empty) reportForm.requestSubmit();
  else (kind ? empty : elements.kind).focus();
}

// Return the one item that the dispatcher means by an id or by some words, or throw an error.
function identify(noun, items, textOf, query) {
  const { whole, partial } = matching(items, textOf, query);
  const exact = items.filter((item) => normalise(item.id) === normalise(query.trim()));
  const found = [exact.filter((item) => item.id === query), exact, whole, partial].find((list) => list.length) ?? [];
  if (found.length === 1) return found[0];
  const examples = found.slice(0, 4).map((item) => item.id).join(", ");
  throw new Error(found.length ? `Which ${noun}? ${found.length} match, such as ${examples}.` : `No ${noun} matches "${query}".`);
}

// Return the report that the form holds, and a line that says whom it is about.
function readReport() {
  const { kind, trip, vehicle, minutes, time } = reportForm.elements;
  const { fields, sends } = REPORT_KINDS[kind.value];
  const report = { kind: kind.value, ...sends };
  const about = [];
  if (fields.includes("trip")) {
    const found = identify("trip", desk.day.trips, (each) => `${each.id} ${each.name}`, trip.value);
    report.trip = found.id;
    about.push(found.name, found.id, found.pickup !== null && clock(found.pickup), journeyOf(found));
  }
  if (fields.includes("vehicle")) {
    const found = identify("vehicle", desk.day.vehicles, vehicleText, vehicle.value);
    report.vehicle = found.id;
    about.push(report.trip ? `to ${found.id}` : found.id, found.driver);
  }
  if (fields.includes("minutes")) report.minutes = Number(minutes.value);
  if (fields.includes("time")) report.time = typedTime(time.value);
  return [report, joined(...about)];
}

async function previewReport() {
  clearEffect();
  const number = previewNumber;
  try {
    const [report, about] = readReport();
    fill(effectPane, make("small", "Working it out…"));
    const outcome = await callServer("api/previews", report);
    if (number === previewNumber) askToConfirm([make("h3", about), outcomeElement(outcome)], "Record it", "api/reports", report);
  } catch (error) {
    if (number === previewNumber) fill(effectPane, errorLine(error));
  }
}

// Show `content` with a button that sends a request. The request has an idempotency key, so it
// can be sent again without harm.
function askToConfirm(content, title, path, body) {
  const key = crypto.getRandomValues(new Uint32Array(4)).join("-");
  const confirm = button("primary", [`${title} `, make("kbd", "↵")], async () => {
    confirm.disabled = true;
    try {
      showRecorded(await afterEntry(callServer(path, body, key)));
    } catch (error) {
      confirm.disabled = false;
      effectPane.querySelector(".error")?.remove();
      effectPane.append(errorLine(error));
    }
  });
  const leave = button("", ["Leave it ", make("kbd", "Esc")], leavePanel);
  fill(effectPane, content, make("p.buttons", confirm, leave));
  confirm.focus();
}

function showRecorded(entry) {
  reportForm.hidden = true;
  fill(effectPane, make("div.done", make("h3", entry.text), outcomeElement(entry.outcome)));
}

// Show a question in place of the form.
function openQuestion(content, title, path, body) {
  showPanel("reporting");
  clearEffect();
  reportForm.hidden = true;
  askToConfirm(content, title, path, body);
}

const canBeUndone = (entry) => !entry.undone_by && !["opening", "undo", "told"].includes(entry.event.kind);

function openUndo(entry = desk.entries.findLast(canBeUndone)) {
  if (!entry) return showMessage("There is nothing to undo.", true);
  const question = [make("h3", `Undo entry ${entry.number}?`), make("p", `${clock(entry.time)} ${entry.text}.`)];
  openQuestion(question, "Undo it", "api/undo", { entry: entry.number });
}

function openProposal() {
  const { proposal } = desk;
  if (!proposal) return showMessage("No better plan is proposed at present.");
  const content = [make("h3", describeProposal(proposal)), outcomeElement(proposal.outcome)];
  openQuestion(content, "Accept it", "api/plans", { proposal: proposal.id });
}

fill(reportForm.elements.kind, Object.entries(REPORT_KINDS).map(([name, { title }]) => new Option(title, name)));
reportForm.addEventListener("input", clearEffect);
reportForm.elements.kind.addEventListener("change", showReportFields);
reportForm.addEventListener("submit", (event) => {
  event.preventDefault();
  previewReport();
});
