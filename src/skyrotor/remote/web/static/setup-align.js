// Alignment by hand, step by step: track, jog, sight.

import { command } from "./commands.js";
import { byId, setText } from "./dom.js";
import { NONE, number } from "./format.js";
import { jogPad } from "./pad.js";
import { sightingsFeed } from "./setup-sightings.js";

let saving = false;

/** A second tap that came while the first was under way would be sent late, and might be saved too. */
async function sight() {
  if (saving) return;
  saving = true;
  await command("sight");
  saving = false;
  sightingsFeed.expire();
}

export function startAlign() {
  byId("align-pad").append(jogPad());
  byId("sight").addEventListener("click", sight);
}

function advice({ target, tracking }) {
  if (tracking && !tracking.up) return `${target} is not up. Wait for it, or choose another.`;
  if (target === "Sun") return "Jog until the boom's shadow is smallest. Never look at the Sun.";
  if (target === "Moon") return "Jog until the boom lines up with the Moon.";
  return target ? "Jog for the strongest signal." : "Jog until the antenna points right at it.";
}

export function showAlign(status) {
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
  const level = status.signal?.level_db;
  byId("align-level-figure").hidden = !status.signal;
  setText("align-level", level == null ? NONE : `${number(level, 1)} dB`);
}
