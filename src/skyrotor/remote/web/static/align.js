// Alignment, step by step: track, jog, sight, and see the residuals.

import { command } from "./commands.js";
import { byId, html, setText } from "./dom.js";
import { Feed } from "./feed.js";
import { degrees } from "./format.js";

export const sightingsFeed = new Feed(({ sightings = [], summary = [], rms_deg, problem }) => {
  byId("sightings").hidden = sightings.length === 0;
  byId("sighting-rows").replaceChildren(...sightings.map(row));
  setText("align-summary", problem ?? summary.join(" "));
  const count = `${sightings.length || "No"} sighting${sightings.length === 1 ? "" : "s"}`;
  setText("align-state", problem ? "" : rms_deg == null ? count : `${count}, ${degrees(rms_deg, 2)} RMS`);
});

async function change(line) {
  await command(line);
  sightingsFeed.expire();
}

function row({ number, sky_az_deg, sky_el_deg, residual_deg, outlier }) {
  const drop = html("button", { class: "plain", "aria-label": `Drop sighting ${number}` }, "Drop");
  drop.addEventListener("click", () => {
    if (confirm(`Drop sighting ${number}? The alignment is fitted again without it.`)) {
      change(`sight drop ${number}`);
    }
  });
  const cells = [`${number}${outlier ? " (outlier)" : ""}`, degrees(sky_az_deg), degrees(sky_el_deg), degrees(residual_deg, 2), drop];
  return html("tr", outlier ? { class: "outlier" } : {}, ...cells.map((cell) => html("td", {}, cell)));
}

export function startAlign() {
  byId("sight").addEventListener("click", () => change("sight"));
}

function advice({ target, tracking }) {
  if (tracking && !tracking.up) return `${target} is not up. Wait for it, or choose another.`;
  if (target === "Sun") return "Jog until the boom's shadow is smallest. Never look at the Sun.";
  if (target === "Moon") return "Jog until the boom lines up with the Moon.";
  return target ? "Jog for the strongest signal." : "Jog until the antenna points right at it.";
}

export function showAlign(status) {
  sightingsFeed.want("api/sightings");
  const up = Boolean(status.tracking?.up);
  const trimmed = status.azimuth_axis.trim_deg !== 0 || status.elevation_axis.trim_deg !== 0;
  const current = !up ? "choose" : trimmed ? "sight" : "jog";
  for (const step of ["choose", "jog", "sight"]) {
    byId(`align-${step}`).setAttribute("aria-current", step === current ? "step" : "false");
  }
  byId("align-sun").setAttribute("aria-pressed", status.target === "Sun");
  byId("align-moon").setAttribute("aria-pressed", status.target === "Moon");
  byId("sight").disabled = !up;
  setText("align-advice", advice(status));
}
