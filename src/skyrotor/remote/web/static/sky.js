// The polar sky chart: north up, east right, the zenith in the middle.

import { copyOf, draw, place, svg } from "./dom.js";
import { RAD, between, circle } from "./sphere.js";

const HORIZON = 100;
const polar = (azimuth, radius) => [radius * Math.sin(azimuth * RAD), -radius * Math.cos(azimuth * RAD)];
const project = ([azimuth, elevation]) => polar(azimuth, HORIZON * (1 - elevation / 90));
const onChart = ([azimuth, elevation]) => project([azimuth, Math.max(elevation, 0)]);
const direction = (row) => [row.azimuth_deg, row.elevation_deg];
const label = ([x, y], text, kind = "") => svg("text", { x, y, class: kind }, text);

function drawGrid(grid) {
  for (let azimuth = 0; azimuth < 360; azimuth += 10) {
    const line = (from, to) => `M${polar(azimuth, from)}L${polar(azimuth, to)}`;
    grid.append(svg("path", { class: "tick", d: line(HORIZON, HORIZON - (azimuth % 30 ? 1.5 : 3.5)) }));
    if (azimuth % 90 === 0) {
      grid.append(
        svg("path", { class: "ring", d: line(0, HORIZON - 3.5) }),
        label(polar(azimuth, HORIZON + 8), "NESW"[azimuth / 90], "cardinal"),
      );
    } else if (azimuth % 30 === 0) {
      grid.append(label(polar(azimuth, HORIZON + 9), `${azimuth}`));
    }
  }
  for (const elevation of [30, 60]) {
    const r = HORIZON * (1 - elevation / 90);
    grid.append(svg("circle", { class: "ring", r }), label([8, 6 - r], `${elevation}°`));
  }
}

/** A direction is `{ azimuth_deg, elevation_deg }`, as in the API, and a path is a list of them. */
export class SkyChart {
  node = copyOf("sky-template");

  /** A `live` chart shows the beam, and empties when the connection is lost; any other shows a past pass. */
  constructor(description, { live = false } = {}) {
    this.#part("sky-chart").setAttribute("aria-label", description);
    this.#part("paths").classList.toggle("live", live);
    this.#part("key-beam").hidden = !live;
    this.#part("key-plan").textContent = live ? "Plan" : "Antenna";
    drawGrid(this.#part("sky-grid"));
  }

  #part(name) {
    return this.node.querySelector(`.${name}`);
  }

  /** Takes what `api/plan` gives. */
  showObstacles({ skyline, keep_out: zones }) {
    draw(this.#part("skyline"), skyline.map(([azimuth]) => project([azimuth, 0])), skyline.map(onChart));
    const area = ({ name, outlines }) => {
      const d = outlines.map((outline) => `M${outline.map(onChart).join("L")}`).join("");
      return svg("path", { class: "keep-out", d }, svg("title", {}, name));
    };
    this.#part("zones").replaceChildren(...zones.map(area));
    this.#part("key-skyline").hidden = !skyline.length;
    this.#part("key-keep-out").hidden = !zones.length;
  }

  showTargetPath(directions) {
    const path = directions.map(direction);
    draw(this.#part("target-path"), path.map(onChart));
    const ends = [[path[0], path[1], "rise", 1], [path.at(-1), path.at(-2), "set", -1]];
    this.#part("path-ends").replaceChildren(
      ...ends
        .filter(([end, next]) => next && end[1] < Math.min(next[1], 20))
        .map(([end, , text, side]) => label(project([end[0] + 8 * side, end[1] + 9]), text, "path-end")),
    );
  }

  showAntennaPath(directions) {
    draw(this.#part("planned-path"), directions.map(direction).map(onChart));
  }

  /** Where the beam and the target are now. Either may be null. */
  showMarks(antenna, seen, beamwidthDeg) {
    const [beam, target] = [antenna && direction(antenna), seen && direction(seen)];
    // Near the nadir the projection tears, so a very wide beam is drawn no wider than this.
    draw(this.#part("beam"), beam ? circle(beam, Math.min(beamwidthDeg / 2, 85 + beam[1])).map(project) : []);
    place(this.#part("antenna-mark"), beam && onChart(beam));
    place(this.#part("target-mark"), target && onChart(target));
    const arc = beam && target ? Array.from({ length: 17 }, (_, step) => between(beam, target, step / 16)) : [];
    draw(this.#part("error-line"), arc.map(onChart));
  }
}
