// The four views, each at its own address: #now, #schedule, #history and #setup. What follows a
// slash, as in #history/ID, is the view's to read.
//
// A view exports `mount(section)`, called once before it is first shown and awaited; `show()`,
// called whenever its address is opened; and `update(status)`, called with each status while it is shown.

import { byId } from "./dom.js";
import * as historyView from "./history.js";
import * as nowView from "./now.js";
import * as scheduleView from "./schedule.js";
import * as setupView from "./setup.js";

const VIEWS = new Map([["now", nowView], ["schedule", scheduleView], ["history", historyView], ["setup", setupView]]);
const mounted = new Map();
let shown = null;
let status = null;

function addressed() {
  const name = location.hash.slice(1).split("/")[0];
  return VIEWS.has(name) ? name : "now";
}

async function open() {
  const name = addressed();
  if (!mounted.has(name)) mounted.set(name, VIEWS.get(name).mount(byId(`view-${name}`)));
  await mounted.get(name);
  if (name !== addressed()) return;
  for (const other of VIEWS.keys()) byId(`view-${other}`).hidden = other !== name;
  for (const link of document.querySelectorAll(".views a")) {
    link.setAttribute("aria-current", link.hash === `#${name}` ? "page" : "false");
  }
  if (shown !== VIEWS.get(name)) scrollTo(0, 0);
  shown = VIEWS.get(name);
  shown.show();
  updateView(status);
}

export function startViews() {
  addEventListener("hashchange", open);
  open();
}

/** Null means that the connection is lost. */
export function updateView(newStatus) {
  status = newStatus;
  for (const group of document.querySelectorAll("[data-needs-link]")) group.disabled = !status;
  if (status) shown?.update(status);
}
