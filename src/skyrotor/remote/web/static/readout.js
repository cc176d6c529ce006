// The headline, and the numbers beside the sky chart.

import { byId, setAttributes, setText } from "./dom.js";
import { NONE, degrees, distance, number } from "./format.js";
import { AXES, passOf, stateOf, targetOf, unknownAxes } from "./state.js";

export function showReadout(status) {
  const { word, tone, ends, detail } = stateOf(status);
  const [target, seen, unknown] = [targetOf(status), passOf(status), unknownAxes(status)];
  setText("target", target ?? word);
  setText("mode", target ? word : "");
  byId("mode").dataset.tone = tone;
  setText("ends", ends);
  setText("activity", detail);
  for (const name of AXES) {
    showAngle(status, name, unknown);
    showEncoder(name, status[`${name}_axis`]);
  }
  const error = seen?.up && !unknown.length ? seen.error_deg : null;
  setText("error", degrees(error, 2));
  byId("error").classList.toggle("wide", error > status.beamwidth_deg / 2);
  setText("peak-elevation", degrees(seen?.peak_elevation_deg, 0));
  setText("range", distance(seen?.range_km));
  setText("range-rate", seen?.range_rate_km_s == null ? NONE : `${number(seen.range_rate_km_s, 2, "+")} km/s`);
  showCable(status);
}

/** The beam's place in the sky takes both shafts. With one unknown, the other is shown as a shaft. */
function showAngle(status, name, unknown) {
  const [beam, shaft, seen] = [status[`sky_${name}_deg`], status[`${name}_deg`], passOf(status)];
  const isUnknown = unknown.includes(name);
  let note = Math.abs(beam - shaft) >= 0.05 ? `Shaft ${degrees(shaft)}` : "";
  if (seen) note = `Target ${degrees(seen[`${name}_deg`])}`;
  if (unknown.length) note = isUnknown ? "" : "Of the shaft";
  setText(name, isUnknown ? "Unknown" : degrees(unknown.length ? shaft : beam));
  byId(name).classList.toggle("unknown", isUnknown);
  setText(`${name}-note`, note);
}

function showEncoder(name, { encoder_deg, slips }) {
  byId(`${name}-encoder-fact`).hidden = slips == null;
  const count = slips ? `, ${slips} slip${slips > 1 ? "s" : ""}` : "";
  setText(`${name}-encoder`, degrees(encoder_deg) + count);
}

function showCable({ azimuth_deg: shaft, azimuth_axis: axis }) {
  const turns = number((shaft - axis.park_deg) / 360, 2, "+");
  setText("cable", axis.referenced ? `${degrees(shaft, 0)}, ${turns} turns from park` : "Unknown");
  setText("cable-min", degrees(axis.min_deg, 0));
  setText("cable-max", degrees(axis.max_deg, 0));
  setAttributes("cable-meter", { min: axis.min_deg, max: axis.max_deg, value: axis.referenced ? Math.round(shaft) : axis.min_deg });
}
