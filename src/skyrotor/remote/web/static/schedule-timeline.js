// The timeline: a lane for each target, in which a bar shows when it is up and when it is tracked.

import { html } from "./dom.js";
import { localTime } from "./format.js";

const HOUR_MS = 3_600_000;
const MOST_LANES = 8;

function lanesOf(passes) {
  const targets = [...new Set(passes.map((pass) => pass.target))].sort();
  if (targets.length <= MOST_LANES) {
    return targets.map((target) => [target, passes.filter((pass) => pass.target === target)]);
  }
  return [
    ["Tracked", passes.filter((pass) => pass.windows.length)],
    ["Left out", passes.filter((pass) => !pass.windows.length)],
  ];
}

/** Round hours on the browser's clock, which in some zones are not those of UTC. */
function marksOf(from, hours) {
  const first = new Date(from).setMinutes(60, 0, 0);
  const every = Math.ceil(hours / 4);
  return Array.from({ length: hours }, (_, index) => first + index * HOUR_MS)
    .filter((time) => new Date(time).getHours() % every === 0);
}

/** `choose(id)` is called when a pass's bar is clicked. */
export function drawTimeline(node, passes, from, hours, choose) {
  const percent = (time) => Math.min(Math.max(((time - from) / (hours * HOUR_MS)) * 100, 0), 100);

  function bar(pass, kind, [start, end]) {
    const [left, right] = [percent(start), percent(end)];
    if (left === right) return [];
    const made = html("i", { class: kind, title: `${pass.target}, ${localTime(start)} to ${localTime(end)}` });
    Object.assign(made.style, { left: `${left}%`, width: `${right - left}%` });
    made.addEventListener("click", () => choose(pass.id));
    return made;
  }

  function lane([name, own]) {
    const up = own.flatMap((pass) => bar(pass, "up", [pass.rise, pass.set]));
    const tracked = own.flatMap((pass) =>
      pass.windows.flatMap((window) => bar(pass, pass.hindrance ? "hindered" : "runs", window)));
    return html("div", { class: "lane" }, html("span", {}, name), html("div", {}, ...up, ...tracked));
  }

  function mark(time) {
    const made = html("span", {}, localTime(time));
    made.style.left = `${percent(time)}%`;
    return made;
  }

  node.replaceChildren(html("div", { class: "hours" }, ...marksOf(from, hours).map(mark)), ...lanesOf(passes).map(lane));
}
