// The Now view: what the antenna is doing, moving it, and the radio.

import { command } from "./commands.js";
import { byId, onSubmit } from "./dom.js";
import { Feed } from "./feed.js";
import { loadLand, showMap, showMapPlan } from "./map.js";
import { showMeter } from "./meter.js";
import { jogPad } from "./pad.js";
import { showRadio, startRadio } from "./radio.js";
import { showReadout } from "./readout.js";
import { showSearch } from "./search.js";
import { SkyChart } from "./sky.js";
import { passOf, targetOf, unknownAxes } from "./state.js";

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

function showSky(status) {
  const [target, seen] = [targetOf(status), passOf(status)];
  if (plan?.target && plan.target !== target) {
    showPlan(null);
    planFeed.expire();
  }
  const trims = [status.azimuth_axis.trim_deg, status.elevation_axis.trim_deg];
  planFeed.want("api/plan", JSON.stringify([target, seen?.set?.slice(0, 16), seen?.plan, trims, status.revision]));
  const now = Date.parse(status.time);
  chart.showAntennaPath((plan?.planned_path ?? []).filter(({ time }) => Date.parse(time) > now));
  const beam = { azimuth_deg: status.sky_azimuth_deg, elevation_deg: status.sky_elevation_deg };
  chart.showMarks(unknownAxes(status).length ? null : beam, seen?.up ? seen : null, status.beamwidth_deg);
}

function showMove({ azimuth_axis: azimuth, elevation_axis: elevation }) {
  const fixed = elevation.min_deg === elevation.max_deg;
  if (fixed) byId("goto-elevation").value = elevation.min_deg;
  byId("goto-elevation").disabled = fixed;
  byId("home").disabled = !azimuth.has_home_switch && !elevation.has_home_switch;
}

export function update(status) {
  for (const part of [showReadout, showSky, showMap, showMove, showMeter, showRadio, showSearch]) part(status);
}
