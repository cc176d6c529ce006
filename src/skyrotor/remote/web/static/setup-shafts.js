// Each shaft's angle: setting it by hand, and what its encoder says.

import { command } from "./commands.js";
import { byId, onSubmit, setText } from "./dom.js";
import { degrees, localDay, localTime } from "./format.js";
import { AXES } from "./state.js";
import { inPageWords } from "./wording.js";

const CALIBRATING_HINT = "Calibrating sweeps that axis from end to end, for some minutes. Set the position first.";

export function startShafts() {
  for (const name of AXES) {
    const field = byId(`position-${name}-angle`);
    onSubmit(`position-${name}`, async () => {
      const angle = field.value;
      // Left in the field, it could be set again by a slip of the thumb, long after the shaft has moved.
      if (await command(`position ${name.slice(0, 2)} ${angle}`) && field.value === angle) field.value = "";
    });
  }
}

function showPosition(name, angle, { referenced, min_deg, max_deg }) {
  const shown = byId(`position-${name}`).querySelector("b");
  setText(shown, referenced ? degrees(angle) : "Unknown");
  shown.classList.toggle("unknown", !referenced);
  byId(`position-${name}-angle`).placeholder = `${min_deg} to ${max_deg}`;
  byId(`position-${name}`).hidden = min_deg === max_deg;
}

function slipText({ slips, last_slip, last_slip_deg }) {
  if (!slips || !last_slip) return "No slips since skyrotor started.";
  const slip = `${degrees(Math.abs(last_slip_deg))} on ${localDay(last_slip)} at ${localTime(last_slip)}`;
  return slips === 1 ? `Slipped ${slip}, and was put right.` : `${slips} slips were put right. The last was ${slip}.`;
}

function showEncoder(name, axis) {
  const row = byId(`encoder-${name}`);
  row.hidden = axis.slips === null;
  setText(row.querySelector("b"), axis.encoder_deg === null ? "No reading" : degrees(axis.encoder_deg, 2));
  setText(row.querySelector(".slips"), slipText(axis));
}

export function showShafts(status) {
  const axes = AXES.map((name) => status[`${name}_axis`]);
  AXES.forEach((name, index) => {
    showPosition(name, status[`${name}_deg`], axes[index]);
    showEncoder(name, axes[index]);
  });
  byId("position-home").hidden = !axes.some((axis) => axis.has_home_switch);
  byId("encoders").hidden = axes.every((axis) => axis.slips === null);
  // A calibration's progress, and then its result, are the station's activity.
  setText("encoders-text", status.activity.includes("calibrat") ? inPageWords(status.activity) : CALIBRATING_HINT);
}
