// The history's passes, events and scans in words, and as rows.

import { html } from "./dom.js";
import { countdown, degrees, localDay, localSeconds, localTime, sentence, timeSpan } from "./format.js";
import { inPageWords } from "./wording.js";

const DAY_MS = 86_400_000;
const OUTCOMES = {
  running: ["Running", "good"],
  completed: ["Completed", "good"],
  "cut-short": ["Cut short", "warning"],
  interrupted: ["Interrupted", "danger"],
  missed: ["Missed", "danger"],
};
const BASES = { count: "by step count", encoders: "by encoders", rotator: "by the rotator" };
const EVENT_TONES = { fault: "danger", warning: "warning", slip: "warning", program: "warning", hold: "warning", stow: "warning" };

const leftTheBeam = (pass) => pass.outside_beam_s >= 1;
const failedPrograms = (pass) => pass.programs.filter((run) => run.failure);

export const worstError = (pass) =>
  pass.max_error_deg == null ? "not known" : `${degrees(pass.max_error_deg, 2)} ${BASES[pass.error_basis]}`;

export function troubles(pass) {
  return [
    pass.reason && inPageWords(pass.reason),
    leftTheBeam(pass) && `It was outside the beam for ${countdown(pass.outside_beam_s * 1000)}.`,
    pass.doubt_deg && `In doubt: a later homing found the count ${degrees(pass.doubt_deg)} off.`,
    ...failedPrograms(pass).map((run) => `The ${run.when} program ${run.program} failed: ${run.failure}`),
  ].filter(Boolean);
}

/** Green is only for a pass that nothing is known against. */
export function outcomeTag(pass) {
  const [text, tone] = OUTCOMES[pass.outcome];
  return html("span", { class: `tag ${tone === "good" && troubles(pass).length ? "warning" : tone}` }, text);
}

function tally(passes) {
  const counted = (kinds) => kinds
    .map(([words, test]) => [passes.filter(test).length, words])
    .filter(([count]) => count)
    .map((pair) => pair.join(" "))
    .join(", ");
  const outcomes = counted(Object.entries(OUTCOMES).map(([key, [text]]) => [text.toLowerCase(), (pass) => pass.outcome === key]));
  const besides = counted([
    ["left the beam", leftTheBeam],
    ["in doubt", (pass) => pass.doubt_deg],
    ["with a failed program", (pass) => failedPrograms(pass).length],
  ]);
  return besides ? `${outcomes}. Of those, ${besides}.` : `${outcomes}.`;
}

/** It speaks of the last 24 hours only if the page holds them all. */
export function passesSummary({ passes, next }, isNewest, now) {
  const recent = passes.filter((pass) => pass.outcome === "running" || Date.parse(pass.end ?? pass.start) > now - DAY_MS);
  if (isNewest && (recent.length < passes.length || !next)) {
    return recent.length ? `In the last 24 hours: ${tally(recent)}` : "There was no pass in the last 24 hours.";
  }
  return `On this page, back to ${fullDay(passes.at(-1).start)}: ${tally(passes)}`;
}

export const fullDay = (time) => `${localDay(time)} ${new Date(time).getFullYear()}`;

function linkRow(list, record, ...more) {
  const address = `#history/${list}/${record.id}`;
  return html("li", {}, html(
    "a",
    { class: "entry", href: address, "aria-current": record.isOpen },
    html("span", { class: "entry-name" }, record.target),
    html("small", { class: "entry-day" }, localDay(record.start)),
    html("span", { class: "entry-time" }, localTime(record.start)),
    ...more,
  ));
}

export function passRow(pass) {
  const length = pass.end && timeSpan(Date.parse(pass.end) - Date.parse(pass.start));
  const facts = pass.outcome === "missed" ? ["Not tracked"] : [length, `error ${worstError(pass)}`];
  return linkRow(
    "passes",
    pass,
    outcomeTag(pass),
    html("small", { class: "entry-facts" }, sentence(facts.filter(Boolean).join(" · "))),
    html("small", { class: "entry-remarks" }, troubles(pass).join(" ")),
  );
}

export const scanMiddle = (scan) => `Azimuth ${degrees(scan.azimuth_deg)}, elevation ${degrees(scan.elevation_deg)}`;

export const scanRow = (scan) => linkRow("scans", scan, html("small", { class: "entry-facts" }, scanMiddle(scan)));

export function eventRow({ time, kind, text }) {
  return html(
    "li",
    { class: "event" },
    html("small", { class: "entry-day" }, localDay(time)),
    html("span", { class: "entry-time" }, localSeconds(time)),
    html("span", { class: `tag ${EVENT_TONES[kind] ?? ""}` }, sentence(kind)),
    html("p", {}, inPageWords(text)),
  );
}
