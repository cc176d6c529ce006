// The world map: longitude across, latitude up.

import { get } from "./api.js";
import { byId, draw, place, setText } from "./dom.js";
import { degrees } from "./format.js";
import { between, circle } from "./sphere.js";

const project = ([longitude, latitude]) => [longitude, -latitude];
const spot = (row) => [row.longitude_deg, row.latitude_deg];
let track = [];
let hasLand = false;
let drawnSecond = null;

/** Let a line run on past the date line, not jump back across the map. */
function unwrapped(points) {
  let last = points[0]?.[0];
  return points.map(([longitude, latitude]) => {
    last = longitude - 360 * Math.round((longitude - last) / 360);
    return [last, latitude];
  });
}

/** The line, and the copies that bring in what ran off either edge. */
const copies = (line) => [-720, -360, 0, 360, 720].map((shift) => line.map(([x, y]) => [x + shift, -y]));

export async function loadLand() {
  if (hasLand) return;
  const { rings, credit } = await get("static/land.json");
  if (!rings) return;
  hasLand = true;
  const pairs = (ring) => Array.from({ length: ring.length / 2 }, (_, i) => project(ring.slice(2 * i, 2 * i + 2)));
  draw("land", ...rings.map(pairs));
  draw(
    "graticule",
    ...[-120, -60, 0, 60, 120].map((x) => [[x, -90], [x, 90]]),
    ...[-60, -30, 0, 30, 60].map((y) => [[-180, y], [180, y]]),
  );
  byId("credit").title = credit;
}

/** Null means that there is no plan. */
export function showMapPlan(plan) {
  track = (plan?.ground_track ?? []).map((row) => ({ ...row, ms: Date.parse(row.time) }));
  drawnSecond = null;
  if (plan) place("station-mark", plan.station && project(spot(plan.station)));
}

export function showMap(status) {
  const now = Date.parse(status.time);
  // The map is costly to paint, and in a second even a low satellite moves less than a pixel.
  const second = Math.floor(now / 1000);
  if (second === drawnSecond) return;
  drawnSecond = second;
  const next = track.findIndex((row) => row.ms > now);
  if (next < 1) {
    for (const id of ["footprint", "footprint-edge", "track-behind", "track-ahead"]) draw(id);
    place("below-mark", null);
    setText("below", "");
    return;
  }
  const [before, after] = track.slice(next - 1, next + 1);
  const fraction = (now - before.ms) / (after.ms - before.ms);
  const here = between(spot(before), spot(after), fraction);
  draw("track-behind", ...copies(unwrapped([...track.slice(0, next).map(spot), here])));
  draw("track-ahead", ...copies(unwrapped([here, ...track.slice(next).map(spot)])));
  showFootprint(here, before.footprint_deg + fraction * (after.footprint_deg - before.footprint_deg));
  place("below-mark", project(here));
  const side = (angle, names) => `${degrees(Math.abs(angle))} ${names[Number(angle < 0)]}`;
  setText("below", `${side(here[1], "NS")}, ${side(here[0], "EW")}`);
}

function showFootprint(centre, radius) {
  const edge = unwrapped(circle(centre, radius));
  const [start, end, pole] = [edge[0][0], edge.at(-1)[0], centre[1] < 0 ? -90 : 90];
  // Round a pole the edge does not close, so the area is closed along the top or the bottom.
  const area = Math.abs(end - start) > 180 ? [...edge, [end, pole], [start, pole]] : edge;
  draw("footprint", ...copies(area));
  draw("footprint-edge", ...copies(edge));
}
