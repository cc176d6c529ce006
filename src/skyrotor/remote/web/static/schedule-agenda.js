// Reads the agenda: one entry for each pass, and whether it will really run as things stand.

import { localTime } from "./format.js";

const DAY_MS = 86_400_000;

export const ms = (time) => (time ? Date.parse(time) : null);
const distinct = (texts) => [...new Set(texts.filter(Boolean))];

/** The API has a row for each tracked part of a pass, and for each stretch behind a skyline. */
export function passesOf(rows) {
  const byPass = new Map();
  for (const row of rows) byPass.set(row.id, [...(byPass.get(row.id) ?? []), row]);
  // In order of rise, which no skip or booking changes.
  return [...byPass.values()].map(joined).sort((a, b) => a.rise - b.rise || a.id.localeCompare(b.id));
}

/** A target that stays up has one pass for each UTC day, and the id names that day. */
function dayOf(id) {
  const [, year, month, day] = /-(\d\d)(\d\d)(\d\d)(?:-\d\d)?$/.exec(id);
  return Date.parse(`20${year}-${month}-${day}`);
}

function joined(rows) {
  const { id, target, booked, skipped } = rows[0];
  const windows = rows.filter((row) => row.start).map((row) => [ms(row.start), ms(row.end)]);
  return {
    id,
    target,
    booked,
    skipped,
    windows,
    rise: ms(rows[0].rise) ?? dayOf(id),
    set: ms(rows.at(-1).set) ?? Math.max(dayOf(id) + DAY_MS, ...windows.flat()),
    staysUp: !rows.at(-1).set,
    peakDeg: Math.max(...rows.map((row) => row.peak_elevation_deg)),
    state: rows.every((row) => row.state === "whole") ? "whole" : windows.length ? "part" : "left-out",
    reasons: distinct(rows.map((row) => row.reason)),
    cautions: distinct(rows.map((row) => row.caution)),
  };
}

/** What a pass that the agenda has chosen waits for, if it would not be tracked as things stand; or null. */
export function hindrance(pass, { fault, held, suspended }) {
  if (!pass.windows.length) return null;
  if (fault) return "the fault to be cleared";
  if (held) return "the hold or stow to end";
  if (!suspended || (pass.booked && suspended.bookings_go_on && suspended.next_lost !== pass.id)) return null;
  if (!suspended.resumes) return "Resume";
  return ms(suspended.resumes) > pass.windows[0][0] ? `Resume, or ${localTime(suspended.resumes)}` : null;
}

export function summary(passes) {
  if (!passes.length) {
    return "Nothing is scheduled. Book a pass here, or list your targets under [schedule] in the config.";
  }
  const count = (state) => passes.filter((pass) => pass.state === state && !pass.hindrance).length;
  const waiting = passes.filter((pass) => pass.hindrance);
  const running = count("whole") + count("part");
  const parts = [
    `${running || "None"} of ${passes.length} coming ${passes.length === 1 ? "pass" : "passes"} will run`,
    count("part") && `, ${count("part")} only in part`,
    waiting.length && `; ${waiting.length} waiting for ${waiting[0].hindrance}`,
    count("left-out") && `; ${count("left-out")} left out`,
  ];
  return `${parts.filter(Boolean).join("")}.`;
}
