// One pass or scan in full.

import { byId, html, setText } from "./dom.js";
import { countdown, degrees, localSeconds, localTime, number } from "./format.js";
import { overTime, scanMap } from "./history-charts.js";
import { fullDay, outcomeTag, scanMiddle, troubles, worstError } from "./history-rows.js";
import { SkyChart } from "./sky.js";
import { inPageWords } from "./wording.js";

const IN_CHARGE = { schedule: "The schedule", person: "A person", client: "Another program" };
const BLIND_SPOTS = {
  count: "A step count misses any steps that the motors lost.",
  encoders: "Encoders miss whatever is loose between them and the antenna.",
  rotator: "The rotator's own readings may be wrong.",
};
const LEAST_ERROR_SCALE_DEG = 1; // so that a hundredth of a degree looks as small as it is

const when = ({ start, end }) => `${fullDay(start)}, ${localSeconds(start)}${end ? ` to ${localSeconds(end)}` : ""}`;

function factList(facts) {
  const known = facts.filter(([, value]) => value);
  return html("dl", { class: "record-facts" }, ...known.flatMap(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]));
}

function saveLink({ id }, text) {
  return html("a", { class: "save", href: `api/history.csv?${new URLSearchParams({ id })}`, download: `${id}.csv` }, text);
}

function pictures(pass) {
  const { track } = pass;
  const chart = new SkyChart(`Sky chart, north up, with the paths of ${pass.target} and of the antenna`);
  chart.showTargetPath(track.map((point) => ({ azimuth_deg: point.target_azimuth_deg, elevation_deg: point.target_elevation_deg })));
  chart.showAntennaPath(track);
  const top = Math.max(LEAST_ERROR_SCALE_DEG, ...track.map((point) => point.error_deg));
  const made = [chart.node, overTime(track, "error_deg", [0, top], `Pointing error, from 0° to ${degrees(top)}`)];
  const levels = track.map((point) => point.level_db).filter((level) => level != null);
  if (levels.length) {
    const [low, high] = [Math.min(...levels), Math.max(...levels)];
    made.push(overTime(track, "level_db", [low, high], `Signal, from ${number(low, 1)} to ${number(high, 1)} dB`));
  }
  return made;
}

function passInFull(pass) {
  const facts = factList([
    ["When", when(pass)],
    ["In charge", IN_CHARGE[pass.in_charge]],
    ["Peak", pass.peak_elevation_deg != null && degrees(pass.peak_elevation_deg, 0)],
    ["Worst error", pass.error_basis && `${worstError(pass)}, slewing included. ${BLIND_SPOTS[pass.error_basis]}`],
    ["Outside the beam", pass.outside_beam_s != null && countdown(pass.outside_beam_s * 1000)],
    ["Elements of", pass.elements_epoch && `${fullDay(pass.elements_epoch)}, ${localTime(pass.elements_epoch)}`],
    ["Ran ahead by", pass.shift_s && `${number(pass.shift_s, 1, "+")} s`],
    ["Channel", pass.channel],
    ...pass.programs.map((run) => [`At ${run.when}`, `${run.program}: ${run.failure ?? "it ended well."}`]),
    ["Id", pass.id],
  ]);
  const remarks = troubles(pass).map((text) => html("p", { class: "record-trouble" }, text));
  return pass.track.length ? [...remarks, ...pictures(pass), facts, saveLink(pass, "Save its track as CSV")] : [...remarks, facts];
}

function scanInFull(scan) {
  return [scanMap(scan), factList([["When", when(scan)], ["Middle", scanMiddle(scan)], ["Id", scan.id]]), saveLink(scan, "Save its levels as CSV")];
}

function fill(title, tags, body) {
  const hadFocus = byId("record-body").contains(document.activeElement);
  setText("record-title", title);
  byId("record-tag").replaceChildren(...tags);
  byId("record-body").replaceChildren(...body);
  if (hadFocus) byId("record-body").querySelector("a")?.focus({ preventScroll: true });
}

/** Takes what `api/history?id=` gives, or null while that is awaited. */
export function showRecord(record) {
  if (!record) fill("Loading…", [], []);
  else if (record.problem) fill("Not shown", [], [html("p", {}, inPageWords(record.problem))]);
  else if (record.track) fill(record.target, [outcomeTag(record)], passInFull(record));
  else fill(`Signal round ${record.target}`, [], scanInFull(record));
}
