// The live signal level, with its last minute as a trace, to jog by.

import { byId, draw, setText } from "./dom.js";
import { number } from "./format.js";

const SPAN_MS = 60_000;
const GAP_MS = 2000;
const LEAST_RANGE_DB = 6; // or mere noise would fill the trace
let levels = []; // { ms, db }

export function showMeter({ signal, time }) {
  byId("signal").hidden = !signal;
  if (!signal) return;
  const now = Date.parse(time);
  levels = levels.filter(({ ms }) => ms > now - SPAN_MS && ms < now);
  if (signal.level_db !== null) levels.push({ ms: now, db: signal.level_db });
  const best = Math.max(...levels.map(({ db }) => db));
  const floor = Math.min(best - LEAST_RANGE_DB, ...levels.map(({ db }) => db));
  const lines = [];
  levels.forEach(({ ms, db }, index) => {
    if (index === 0 || ms - levels[index - 1].ms > GAP_MS) lines.push([]);
    lines.at(-1).push([100 + (100 * (ms - now)) / SPAN_MS, (100 * (best - db)) / (best - floor)]);
  });
  draw("signal-trace", ...lines);
  setText("signal-level", signal.level_db === null ? "No reading" : `${number(signal.level_db, 1)} dB`);
  setText("signal-best", levels.length ? `Best in a minute ${number(best, 1)} dB` : "");
}
