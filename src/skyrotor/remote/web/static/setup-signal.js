// Peak, scan and unaided alignment, with their progress and results.

import { command } from "./commands.js";
import { byId, onSubmit, setText } from "./dom.js";
import { Feed } from "./feed.js";
import { degrees, number } from "./format.js";
import { inPageWords } from "./wording.js";

const WIDEST_SCAN_DEG = 120;
const BEAMS_TO_A_SCAN = 4; // enough to show the main lobe whole
let drawn = null; // the id of the scan on the canvas
let widthOffered = false;

const scanFeed = new Feed(({ problem, id, across_deg, levels_db }) => {
  if (problem) return;
  const heard = levels_db.flat().filter((level) => level !== null);
  const [weakest, strongest] = [Math.min(...heard), Math.max(...heard)];
  const canvas = byId("scan-map").querySelector("canvas");
  canvas.width = canvas.height = levels_db.length;
  const pen = canvas.getContext("2d");
  levels_db.toReversed().forEach((levels, y) => levels.forEach((level, x) => {
    if (level === null) return;
    const share = (level - weakest) / (strongest - weakest || 1);
    pen.fillStyle = `color-mix(in oklab, #ffd27d ${100 * share}%, #14294d)`;
    pen.fillRect(x, y, 1, 1);
  }));
  const levels = `${number(weakest, 1)} to ${number(strongest, 1)} dB`;
  setText(byId("scan-map").querySelector("figcaption"), `${degrees(2 * across_deg.at(-1), 0)} wide; ${levels}`);
  drawn = id;
});

export function startSignal() {
  onSubmit("scan", () => command(`scan ${byId("scan-width").value}`));
  onSubmit("unaided", () => command(`align ${byId("unaided-source").value}`));
}

function goal({ sightings, error_deg, goal_deg }) {
  const error = error_deg === null ? "" : ` The error to expect is ${degrees(error_deg, 2)}.`;
  return `Sightings so far: ${sightings}.${error} It ends under ${degrees(goal_deg, 2)}.`;
}

export function showSignal({ signal, beamwidth_deg, tracking }) {
  byId("finder").hidden = !signal;
  if (!signal) return;
  if (!widthOffered) byId("scan-width").value = Math.min(BEAMS_TO_A_SCAN * beamwidth_deg, WIDEST_SCAN_DEG);
  widthOffered = true;

  const { activity, align, progress, result, scan_id } = signal;
  const aligning = ["working", "waiting"].includes(align?.state);
  byId("peak").disabled = !tracking?.up;
  // It stays usable after a search has failed, since it also clears that warning.
  byId("unaided-end").disabled = !align;
  const text = activity ?? (aligning ? align.text : result ?? "Nothing has been measured yet.");
  // The daemon names a command that draws the map, which is drawn here already.
  setText("finder-text", inPageWords(text.replace(/ `skyrotor history .*/, "")));
  setText("finder-goal", aligning ? goal(align) : "");
  // With no value, the bar only shows that something is going on.
  if (activity && progress === null) byId("finder-progress").removeAttribute("value");
  else byId("finder-progress").value = progress ?? 0;

  if (scan_id && scan_id !== drawn) scanFeed.want(`api/history?id=${scan_id}`);
  byId("scan-map").hidden = !scan_id || scan_id !== drawn;
}
