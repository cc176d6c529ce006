// What is in sight in every view: the state, the angles, the clock and the connection.

import { byId, setText } from "./dom.js";
import { NONE, degrees, localSeconds, localZone } from "./format.js";
import { stateOf, targetOf, unknownAxes } from "./state.js";

function showState(word, tone) {
  setText("state", word);
  byId("state").dataset.tone = tone;
}

export function showBar(status) {
  const { word, tone } = stateOf(status);
  const unknown = unknownAxes(status);
  document.body.dataset.link = "live";
  setText(document.querySelector("title"), [word, targetOf(status), "skyrotor"].filter(Boolean).join(" · "));
  byId("simulated").hidden = !status.simulated;
  setText("link", "Live");
  setText("clock", `${localSeconds(status.time)} ${localZone(status.time)}`);
  showState(word, tone);
  const angle = (name) => (unknown.includes(name) ? "?" : degrees(status[`${unknown.length ? "" : "sky_"}${name}_deg`]));
  setText("bar-angles", `Az ${angle("azimuth")}  El ${angle("elevation")}`);
}

/** Old numbers must never pass for live ones. But whoever is on the mast must still see the hold. */
export function showLost(lastStatus) {
  document.body.dataset.link = "lost";
  document.title = "No connection · skyrotor";
  setText("link", "Offline");
  for (const node of document.querySelectorAll("[data-live]")) setText(node, NONE);
  const held = lastStatus?.hold_state === "still";
  showState(held ? "Held" : "No connection", "danger");
  if (held) setText("bar-angles", "when last heard");
}
