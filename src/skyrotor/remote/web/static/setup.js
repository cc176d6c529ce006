// The Set up view.

import { showAlign, sightingsFeed, startAlign } from "./align.js";
import { byId, loadMarkup } from "./dom.js";
import { jogPad } from "./pad.js";

export async function mount(section) {
  await loadMarkup(section, "setup.html");
  byId("align-jog").closest("ol").after(jogPad());
  startAlign();
}

export function show() {
  sightingsFeed.expire();
}

export function update(status) {
  showAlign(status);
}
