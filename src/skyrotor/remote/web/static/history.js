// The History view: how the passes went, the events and the scans. Its addresses are #history/LIST,
// and #history/LIST/ID for one in full. It holds one page at a time, so a long history costs no more.

import { byId, loadMarkup, setText } from "./dom.js";
import { Feed } from "./feed.js";
import { localZone } from "./format.js";
import { showRecord } from "./history-record.js";
import { eventRow, passRow, passesSummary, scanRow } from "./history-rows.js";
import { List } from "./list.js";
import { inPageWords } from "./wording.js";

const REFRESH_MS = 10_000;
const LISTS = new Map([
  ["passes", { route: "api/history", row: passRow, none: "No pass has been recorded yet. Each one that is tracked will be listed here." }],
  ["events", { route: "api/history/events", row: eventRow, none: "No event has been recorded yet." }],
  ["scans", { route: "api/history/scans", row: scanRow, none: "There is no scan yet. With a signal meter, Set up makes them." }],
]);
let section;
let list;
let status = null;
let name = "passes"; // of the list
let addressedId = null;
let befores = []; // for each page that Older has led to, the last row of the page before it
let page = { route: null };
let opened = { id: null };
let isOff = false;
let afterTurning = false;

// An answer carries what was asked, as by then the reader may have moved on.
const pageFeed = new Feed((data, route) => route === pageRoute() && takePage(data, route));
const recordFeed = new Feed((data, route) => route === recordRoute() && takeRecord(data));

function pageRoute() {
  const query = new URLSearchParams(befores.length ? { before: befores.at(-1) } : {});
  const { value, validity } = byId("history-until");
  if (value && validity.valid) query.set("until", new Date(`${value}T24:00`).toISOString());
  return `${LISTS.get(name).route}?${query}`;
}

const recordRoute = () => `api/history?${new URLSearchParams({ id: opened.id })}`;
const isNewest = () => pageRoute().endsWith("?");
const rowsOfPage = () => (page.name === name && page[name]) || [];

function takePage(data, route) {
  isOff = data.status === 404;
  page = { ...data, name, route };
  draw();
  if (afterTurning) {
    scrollTo(0, 0);
    byId("history-rows").querySelector("a, li")?.focus({ preventScroll: true });
  }
  afterTurning = false;
  ask();
}

function takeRecord(record) {
  const text = JSON.stringify(record);
  if (text !== opened.text) showRecord(record);
  opened.text = text;
}

function summary() {
  if (page.name !== name) return "Loading…";
  if (page.problem) return inPageWords(page.problem);
  if (!rowsOfPage().length) return isNewest() ? LISTS.get(name).none : "Nothing was recorded up to that day.";
  return name === "passes" ? passesSummary(page, isNewest(), Date.parse(status.time)) : "";
}

function draw() {
  const rows = rowsOfPage();
  // Where there is room beside the list, its first is shown unasked.
  const id = addressedId ?? rows[0]?.id ?? null;
  if (id !== opened.id) {
    opened = { id };
    recordFeed.expire();
    showRecord(null);
  }
  byId("history-off").hidden = !isOff;
  byId("history-body").hidden = isOff;
  byId("record").hidden = isOff || id === null;
  section.classList.toggle("has-record-open", addressedId !== null && !isOff);
  setText("history-summary", summary());
  list.show(rows.map((row) => ({ ...row, isOpen: row.id === id })));
  byId("history-pages").hidden = isNewest() && !(rows.length && page.next);
  byId("history-older").disabled = !page.next;
  byId("history-newer").disabled = isNewest();
  setText("history-newer", befores.length || isNewest() ? "Newer" : "Newest");
}

function ask() {
  if (!status || isOff) return;
  const news = [status.target, status.mode, status.tracking?.up, Math.floor(Date.parse(status.time) / REFRESH_MS)];
  pageFeed.want(pageRoute(), JSON.stringify([pageRoute(), isNewest() && news]));
  // What its row says changes whenever the rest does: as it runs, or when a homing puts it in doubt.
  const row = rowsOfPage().find(({ id }) => id === opened.id);
  if (opened.id) recordFeed.want(recordRoute(), JSON.stringify([opened.id, row, row?.outcome === "running" && news]));
}

function turn(change) {
  if (page.route !== pageRoute()) return; // the last turn has not come yet
  change();
  afterTurning = true;
  ask();
}

function toNewer() {
  if (befores.length) befores.pop();
  else byId("history-until").value = "";
}

export async function mount(ownSection) {
  section = ownSection;
  await loadMarkup(section, "history.html");
  list = new List(byId("history-rows"), (row) => row.id ?? row.number, (row) => LISTS.get(name).row(row));
  byId("history-older").addEventListener("click", () => turn(() => befores.push(page.next)));
  byId("history-newer").addEventListener("click", () => turn(toNewer));
  byId("history-until").addEventListener("change", () => {
    befores = [];
    ask();
  });
}

function readAddress() {
  const [, part, id] = location.hash.split("/");
  const wanted = LISTS.has(part) ? part : "passes";
  if (wanted !== name) befores = [];
  name = wanted;
  addressedId = id || null; // an id has only characters that need no escaping
}

/** On a phone the record takes the list's place, so the focus must go there, and then come back. */
function moveFocus(closedId) {
  if (addressedId && !byId("history-rows").offsetParent) {
    scrollTo(0, 0);
    byId("record-title").focus({ preventScroll: true });
  } else if (closedId && !addressedId) {
    [...byId("history-rows").querySelectorAll("a")].find((link) => link.hash.endsWith(`/${closedId}`))?.focus();
  }
}

export function show() {
  const idBefore = addressedId;
  readAddress();
  for (const link of byId("history-lists").children) link.setAttribute("aria-current", link.hash === `#history/${name}`);
  byId("record-back").href = `#history/${name}`;
  byId("history-csv").classList.toggle("absent", name !== "passes");
  isOff = false;
  pageFeed.expire();
  draw();
  moveFocus(idBefore);
}

export function update(newStatus) {
  status = newStatus;
  setText("history-zone", `Times in ${localZone(status.time)}`);
  ask();
}
