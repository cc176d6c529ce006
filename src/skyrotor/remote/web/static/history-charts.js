// The history's small pictures: a value over the time of a pass, and a scan's map.

import { draw, html, svg } from "./dom.js";
import { degrees, localTime, number } from "./format.js";

const [WIDTH, HEIGHT] = [300, 56];
// As in the file that `history --plot` writes. It brightens all the way, so it also reads without colour.
const RAMP = [[22, 35, 58], [48, 84, 150], [60, 170, 170], [245, 176, 49], [255, 250, 215]];

const ends = (...texts) => html("p", { class: "chart-ends" }, ...texts.map((text) => html("span", {}, text)));

/** `key` names a value of the track's points, and [low, high] is the scale. The line breaks where there is none. */
export function overTime(track, key, [low, high], caption) {
  const [first, last] = [track[0], track.at(-1)].map((point) => Date.parse(point.time));
  const lines = [[]];
  for (const point of track) {
    const x = (WIDTH * (Date.parse(point.time) - first)) / (last - first || 1);
    if (point[key] == null) lines.push([]);
    else lines.at(-1).push([x, HEIGHT * (1 - (point[key] - low) / (high - low || 1))]);
  }
  const path = svg("path", {});
  draw(path, ...lines);
  const frame = { viewBox: `0 -3 ${WIDTH} ${HEIGHT + 6}`, preserveAspectRatio: "none", role: "img", "aria-label": caption };
  return html(
    "figure",
    { class: "over-time" },
    html("figcaption", {}, caption),
    svg("svg", frame, path),
    ends(localTime(first), localTime(last)),
  );
}

function colour(fraction) {
  const place = fraction * (RAMP.length - 1);
  const below = Math.min(Math.floor(place), RAMP.length - 2);
  return `rgb(${RAMP[below].map((part, i) => Math.round(part + (place - below) * (RAMP[below + 1][i] - part)))})`;
}

export function scanMap({ across_deg: across, up_deg: up, levels_db: levels }) {
  const cells = levels
    .flatMap((row, y) => row.map((level, x) => ({ level, x, y })))
    .filter(({ level }) => level != null);
  if (!cells.length) return html("p", {}, "No level was measured.");
  const best = cells.reduce((a, b) => (b.level > a.level ? b : a));
  const low = Math.min(...cells.map(({ level }) => level));
  const span = Math.max(best.level - low, 1); // so that mere noise does not look like a source
  const rect = ({ level, x, y }) =>
    svg("rect", { x, y: up.length - 1 - y, width: 1, height: 1, fill: colour((level - low) / span) });
  const [middleX, middleY, arm] = [across.length / 2, up.length / 2, across.length / 40];
  const cross = svg("path", { d: `M${middleX - arm} ${middleY}h${2 * arm}M${middleX} ${middleY - arm}v${2 * arm}` });
  const aside = (angle, plus, minus) => `${degrees(Math.abs(angle))} ${angle < 0 ? minus : plus}`;
  const frame = { viewBox: `0 0 ${across.length} ${up.length}`, preserveAspectRatio: "none", role: "img", "aria-label": "Map of the signal" };
  const scale = html("div", { class: "scan-scale" });
  scale.style.background = `linear-gradient(to right, ${RAMP.map((parts) => `rgb(${parts})`)})`;
  return html(
    "figure",
    { class: "scan-map" },
    svg("svg", frame, ...cells.map(rect), cross),
    ends(aside(across[0], "right", "left"), aside(across.at(-1), "right", "left")),
    scale,
    ends(`${number(low, 1)} dB`, `${number(low + span, 1)} dB`),
    html("figcaption", {}, `The strongest level, ${number(best.level, 1)} dB, is ${aside(across[best.x], "right", "left")} `
      + `and ${aside(up[best.y], "up", "down")} from the cross, where the antenna was aimed.`),
  );
}
