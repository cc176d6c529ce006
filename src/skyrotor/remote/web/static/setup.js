// The Set up view. Cards whose height varies come last, so that they push no control that moves the antenna.

import { byId, loadMarkup } from "./dom.js";
import { showAlign, startAlign } from "./setup-align.js";
import { startReport } from "./setup-report.js";
import { showShafts, startShafts } from "./setup-shafts.js";
import { showSightings, sightingsFeed, startSightings } from "./setup-sightings.js";
import { showSignal, startSignal } from "./setup-signal.js";

export async function mount(section) {
  await loadMarkup(section, "setup.html");
  for (const start of [startAlign, startSightings, startSignal, startShafts, startReport]) start();
}

export function show() {
  sightingsFeed.expire();
  if (location.hash === "#setup/position") {
    byId("position-title").focus({ preventScroll: true });
    byId("position").scrollIntoView({ block: "nearest" });
  }
}

export function update(status) {
  for (const showPart of [showAlign, showSightings, showSignal, showShafts]) showPart(status);
}
