// Peak, scan and unaided alignment, with their progress and results.

import { command } from "./commands.js";
import { byId, onSubmit, setText } from "./dom.js";
import { Feed } from "./feed.js";
import { degrees } from "./format.js";
import { scanMap } from "./history-charts.js";
import { inPageWords } from "./wording.js";

const WIDEST_SCAN_DEG = 120;
const BEAMS_TO_A_SCAN = 4; // enough to show the main lobe whole
let drawn = null; // the id of the scan whose map is drawn
let widthOffered = false;

const scanFeed = new Feed((scan) => {
  if (scan.problem) return;
  byId("finder-map").replaceChildren(scanMap(scan));
  drawn = scan.id;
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
  setText("finder-text", inPageWords(text));
  setText("finder-goal", aligning ? goal(align) : "");
  // With no value, the bar only shows that something is going on.
  if (activity && progress === null) byId("finder-progress").removeAttribute("value");
  else byId("finder-progress").value = progress ?? 0;

  if (scan_id && scan_id !== drawn) scanFeed.want(`api/history?id=${scan_id}`);
  byId("finder-map").hidden = !scan_id || scan_id !== drawn;
}
