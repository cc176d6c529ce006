// The Schedule view: what will run, and why not the rest.

import { command } from "./commands.js";
import { byId, loadMarkup, setText } from "./dom.js";
import { Feed } from "./feed.js";
import { localZone } from "./format.js";
import { List } from "./list.js";
import { showPasses, startPasses } from "./passes.js";
import { hindrance, ms, passesOf, summary } from "./schedule-agenda.js";
import { agendaRow } from "./schedule-rows.js";
import { drawTimeline } from "./schedule-timeline.js";
import { inPageWords } from "./wording.js";

const ROWS_AT_A_TIME = 100; // 500 targets have some 3,000 passes a day
const REFRESH_MS = 20_000; // another device may book or skip, and the status does not tell
const DOUBLE_TAP_MS = 700;
let agenda = null; // { passes, problem }
let drawn = {}; // what the page was last drawn from
let list;
let hours = 12;
let rowsShown = ROWS_AT_A_TIME;
let pressed = null; // the last press: { id, list, untilMs }

const feed = new Feed(({ passes = [], problem }) => {
  agenda = { passes: passesOf(passes), problem };
});

/** Skip turns into Unskip under the finger, so a double tap must count once. */
async function give(word, id, button) {
  if (pressed?.id === id && performance.now() < pressed.untilMs) return;
  const press = { id, list: button.closest("ul"), untilMs: Infinity };
  pressed = press;
  await command(`${word} ${id}`);
  press.untilMs = performance.now() + DOUBLE_TAP_MS;
  feed.expire();
}

const rowOf = (node, id) => [...node.children].find((row) => row.dataset.id === id);

/** A skip or a booking changes the rows above it too. Scroll, so that its own stays under the finger. */
function keepingPlace(redraw) {
  const top = () => pressed && rowOf(pressed.list, pressed.id)?.getBoundingClientRect().top;
  const before = top();
  redraw();
  if (before > 0 && before < innerHeight) scrollBy(0, (top() ?? before) - before);
}

function goToRow(id) {
  if (!rowOf(byId("agenda"), id)) {
    byId("hide-left-out").checked = false;
    rowsShown = Math.max(rowsShown, agenda.passes.findIndex((pass) => pass.id === id) + 1);
    update(drawn.status);
  }
  const row = rowOf(byId("agenda"), id);
  row?.focus({ preventScroll: true, focusVisible: true });
  row?.scrollIntoView({ block: "center" });
}

export async function mount(section) {
  await loadMarkup(section, "schedule.html");
  list = new List(byId("agenda"), (pass) => pass.id, (pass) => agendaRow(pass, give));
  startPasses(give);
  setText("calendar-address", new URL("api/schedule.ics", location).href);
  byId("go-to-booking").addEventListener("click", () => byId("booking-search").focus());
  byId("agenda-more").addEventListener("click", () => (rowsShown += ROWS_AT_A_TIME));
  const spans = [...byId("timeline-spans").children];
  for (const button of spans) {
    button.addEventListener("click", () => {
      hours = Number(button.dataset.hours);
      for (const other of spans) other.setAttribute("aria-pressed", other === button);
    });
  }
}

export function show() {
  feed.expire();
}

function draw(status, now) {
  const isTracked = (pass) =>
    pass.target === status.target && pass.windows.some(([start, end]) => start <= now && now < end);
  const passes = agenda.passes.map((pass) => ({ ...pass, hindrance: hindrance(pass, status), isTracked: isTracked(pass) }));
  setText("agenda-zone", `Times in ${localZone(now)}`);
  setText("agenda-summary", agenda.problem ? inPageWords(agenda.problem) : summary(passes));
  byId("agenda-body").hidden = !passes.length;
  byId("key-hindered").hidden = !passes.some((pass) => pass.hindrance);
  drawTimeline(byId("timeline"), passes, now, hours, goToRow);
  // A booking or a skip is not hidden, so that it can be taken back.
  const wanted = passes.filter((pass) => !byId("hide-left-out").checked || pass.windows.length || pass.booked || pass.skipped);
  const listed = wanted.filter((pass, index) => index < rowsShown || pass.booked);
  list.show(listed);
  byId("agenda-more").hidden = listed.length === wanted.length;
  setText("agenda-more", `Show more (${wanted.length - listed.length} to go)`);
}

export function update(status) {
  const { target, tracking, fault, held, suspended, revision } = status;
  const now = ms(status.time);
  const state = JSON.stringify([target, tracking?.up, !fault, !held, suspended?.since, revision, Math.floor(now / REFRESH_MS)]);
  feed.want("api/schedule", state);
  showPasses(status, new Set(agenda?.passes.filter((pass) => pass.booked).map((pass) => pass.id)));
  const key = JSON.stringify([state, suspended, hours, rowsShown, byId("hide-left-out").checked]);
  if (!agenda || (drawn.agenda === agenda && drawn.key === key)) return;
  drawn = { agenda, key, status };
  keepingPlace(() => draw(status, now));
}
