// The saved sightings, what their fit says, and dropping them.
// A drop is confirmed in the page, as the browser's own dialog would put Stop out of reach.

import { command } from "./commands.js";
import { byId, html, setText } from "./dom.js";
import { Feed } from "./feed.js";
import { compass, degrees, localDay, localTime } from "./format.js";
import { List } from "./list.js";
import { inPageWords } from "./wording.js";

const NONE_YET = "None yet, so the mount is taken to be level and to face true north.";
let list;
let sightings = [];
let asked = null; // the id whose drop waits to be confirmed, or "all"

export const sightingsFeed = new Feed((answer) => {
  const { summary = [], expected_error_deg, alignment = {}, problem } = answer;
  const count = (sightings = answer.sightings ?? []).length;
  const untouched = !count && !Object.values(alignment).some(Boolean);
  setText("align-state", problem ? "" : `${count || "No"} sighting${count === 1 ? "" : "s"}`);
  // Rounded up, as in the summary.
  setText("align-error", degrees(expected_error_deg && Math.ceil(100 * expected_error_deg) / 100, 2));
  // The rows give the residuals.
  const lines = summary.filter((line) => !line.startsWith("Residuals:"));
  setText("align-summary", inPageWords(problem ?? (untouched ? NONE_YET : lines.join(" "))));
  showRows();
});

function showRows() {
  list.show(sightings.map((sighting) => ({ ...sighting, asking: asked === sighting.id })));
}

function button(attributes, text, act) {
  const node = html("button", attributes, text);
  node.addEventListener("click", act);
  return node;
}

function ask(id) {
  const wasAll = asked === "all";
  asked = id;
  showRows();
  if (wasAll || id === "all") showDropAll();
}

async function drop(id) {
  if (asked !== id) return;
  ask(null);
  await command(`sight drop ${id}`);
  sightingsFeed.expire();
}

/** Keep comes first, and lies where Drop was, so that a second tap or Enter drops nothing. */
function dropControls(id, asking, what) {
  const controls = asking
    ? [button({}, "Keep", () => ask(null)), button({ class: "dropping" }, `Yes, drop ${what}`, () => drop(id))]
    : [button({ class: "plain", "aria-label": `Drop ${what}` }, id === "all" ? "Drop all" : "Drop", () => ask(id))];
  return html("div", { class: "drop" }, ...controls);
}

function showDropAll() {
  const hadFocus = byId("drop-all").contains(document.activeElement);
  byId("drop-all").replaceChildren(dropControls("all", asked === "all", "all"));
  if (hadFocus) byId("drop-all").querySelector("button").focus();
}

function row({ id, target, time, sky_az_deg, sky_el_deg, residual_deg, outlier, asking }) {
  const direction = ` ${compass(sky_az_deg)}, ${degrees(sky_el_deg, 0)} high`;
  const fit = residual_deg !== null && `${outlier ? "Left out, off" : "Off"} ${degrees(residual_deg, 2)}`;
  const about = [
    html("p", {}, html("b", {}, `${id}. ${target ?? "From a file"}`), html("span", { class: "quiet" }, direction)),
    html("p", { class: "fit" }, [fit, time && `${localDay(time)} ${localTime(time)}`].filter(Boolean).join(" · ")),
  ];
  return html(
    "li",
    { class: outlier ? "sighting outlier" : "sighting" },
    html("div", {}, ...(asking ? [] : about)),
    dropControls(id, asking, `sighting ${id}`),
  );
}

export function startSightings() {
  list = new List(byId("sighting-rows"), ({ id }) => id, row);
  showDropAll();
}

export function showSightings({ revision }) {
  sightingsFeed.want("api/sightings", revision);
}
