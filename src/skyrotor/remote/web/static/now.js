// The Now view: what the antenna is doing, moving it, and the radio.

import { command } from "./commands.js";
import { byId, onSubmit } from "./dom.js";
import { Feed } from "./feed.js";
import { loadLand, showMap, showMapPlan } from "./map.js";
import { jogPad } from "./pad.js";
import { showRadio, startRadio } from "./radio.js";
import { showPasses } from "./search.js";
import { SkyChart } from "./sky.js";

const chart = new SkyChart("Sky chart, north up, with the target's path and the antenna's beam", { live: true });
const planFeed = new Feed((data) => showPlan(data.problem ? null : data));
let plan = null;

function showPlan(newPlan) {
  plan = newPlan;
  if (plan) chart.showObstacles(plan);
  chart.showTargetPath(plan?.target_path ?? []);
  showMapPlan(plan);
  loadLand();
}

export function mount() {
  byId("sky").append(chart.node);
  byId("jog").replaceWith(jogPad());
  onSubmit("goto", () => command(`goto ${byId("goto-azimuth").value} ${byId("goto-elevation").value}`));
  startRadio();
}

export function show() {
  planFeed.expire();
}

export function update(status) {
  const { target, tracking: seen, azimuth_axis, elevation_axis } = status;
  if (plan?.target && plan.target !== target) {
    showPlan(null);
    planFeed.expire();
  }
  const inputs = [target, seen?.set?.slice(0, 16), seen?.plan, azimuth_axis.trim_deg, elevation_axis.trim_deg];
  planFeed.want("api/plan", JSON.stringify([inputs, status.site]));
  const now = Date.parse(status.time);
  chart.showAntennaPath((plan?.planned_path ?? []).filter(({ time }) => Date.parse(time) > now));
  const beam = { azimuth_deg: status.sky_azimuth_deg, elevation_deg: status.sky_elevation_deg };
  chart.showMarks(beam, seen?.up ? seen : null, status.beamwidth_deg);
  const fixed = elevation_axis.min_deg === elevation_axis.max_deg;
  if (fixed) byId("goto-elevation").value = elevation_axis.min_deg;
  byId("goto-elevation").disabled = fixed;
  for (const part of [showMap, showPasses, showRadio]) part(status);
}
