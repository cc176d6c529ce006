// Joins the parts: every status goes to each of them.

import { showAlign, sightingsFeed, startAlign } from "./align.js";
import { command, stop } from "./commands.js";
import { byId, onSubmit, setText } from "./dom.js";
import { Feed } from "./feed.js";
import { loadLand, showMap, showMapPlan } from "./map.js";
import { showNotices, startNotices, tryToken } from "./notices.js";
import { letGo, showPad, startPad } from "./pad.js";
import { passesFeed, showPasses } from "./passes.js";
import { showRadio, startRadio } from "./radio.js";
import { blankReadout, showReadout } from "./readout.js";
import { showSky, showSkyPlan, startSky } from "./sky.js";
import { followStatus } from "./stream.js";

let planned = null; // the target whose paths are drawn

function showPlan(plan) {
  planned = plan?.target ?? null;
  showSkyPlan(plan);
  showMapPlan(plan);
}

const planFeed = new Feed((plan) => showPlan(plan.problem ? null : plan));

function setLink(state, text) {
  document.body.dataset.link = state;
  setText("link", text);
  for (const group of document.querySelectorAll("[data-needs-link]")) group.disabled = state !== "live";
}

function onStatus(status) {
  if (document.body.dataset.link !== "live") {
    setLink("live", "Live");
    for (const feed of [planFeed, passesFeed, sightingsFeed]) feed.expire();
    tryToken();
    loadLand();
  }
  const { target, tracking: seen, azimuth_axis, elevation_axis } = status;
  if (planned !== null && planned !== target) {
    showPlan(null);
    planFeed.expire();
  }
  const inputs = [target, seen?.set?.slice(0, 16), seen?.plan, azimuth_axis.trim_deg, elevation_axis.trim_deg];
  planFeed.want("api/plan", JSON.stringify([inputs, status.site]));
  for (const show of [showPad, showNotices, showReadout, showSky, showMap, showPasses, showAlign, showRadio]) show(status);
}

function onLost() {
  setLink("lost", "Reconnecting");
  showPad(null);
  showNotices(null);
  blankReadout();
}

function stopEverything() {
  letGo();
  stop();
}

// On the press itself: a click needs the finger to stay put, and no other finger to be down.
byId("stop").addEventListener("pointerdown", stopEverything);
byId("stop").addEventListener("click", (event) => event.detail === 0 && stopEverything());
addEventListener("keydown", (event) => event.key === "Escape" && !event.repeat && stopEverything());
for (const button of document.querySelectorAll("[data-command]")) {
  button.addEventListener("click", () => command(button.dataset.command));
}
onSubmit("goto", () => command(`goto ${byId("goto-azimuth").value} ${byId("goto-elevation").value}`));

startNotices();
startSky();
startPad();
startAlign();
startRadio();
followStatus(onStatus, onLost);
