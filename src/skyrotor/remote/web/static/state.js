// What the antenna is doing and when that ends, in words. The bar shows the word, and Now the rest.

import { countdown, localMoment } from "./format.js";
import { inPageWords } from "./wording.js";

export const AXES = ["azimuth", "elevation"];

/** The pass that is followed or waited for, whoever chose it. */
export const passOf = (status) => status.tracking ?? status.following;
export const targetOf = (status) => status.target ?? status.recognised;
export const unknownAxes = (status) => AXES.filter((name) => !status[`${name}_axis`].referenced);

const state = (word, tone, ends, detail) => ({ word, tone, ends, detail: inPageWords(detail) });
const unbroken = (text) => text.replaceAll(" ", "\u00a0");
const from = ({ time }, then) => `in ${unbroken(countdown(Date.parse(then) - Date.parse(time)))}, at ${localMoment(then)}`;

function onPass(status) {
  const { up, rise, set, starts, ends, plan } = passOf(status);
  const near = (one, other) => other && Math.abs(Date.parse(one) - Date.parse(other)) < 2000;
  const how = status.signal?.activity ?? plan;
  const who = status.following ? "Another program leads. " : status.auto ? "On the schedule. " : "";
  const detail = who + inPageWords(how);
  if (!up && starts > status.time) {
    const waits = near(starts, rise) ? "Waits for it to rise" : "Waits for its turn";
    return state("Waiting", "busy", `${waits} ${from(status, starts)}`, detail);
  }
  const end = !ends ? "Stays up, so it goes on until Stop" : `${near(ends, set) ? "Sets" : "Ends"} ${from(status, ends)}`;
  return state(status.following ? "Following" : "Tracking", "good", end, detail);
}

function onHold({ hold_state: hold, held, activity, mode, wind_stow: wind }, moving) {
  if (hold === "still") return state("Held", "warning", "Nothing can move until Release", held);
  if (hold === "stopping") return state("Stopping", "danger", "It may still move. Keep clear", "");
  const until = wind ? "until the wind drops" : "until Release";
  if (moving || activity === "stowing" || mode === "homing") return state("Stowing", "busy", `It is moving, and then stays ${until}`, "");
  if (activity === "stowed") return state("Stowed", "warning", `Stays here ${until}`, held);
  return state("Stow halted", "warning", "Stow takes it up, and Release ends it", held);
}

function atRest(status) {
  const { next_pass: next, auto, suspended, activity, mode } = status;
  let ends = "Stays until it is told to move";
  if (next) ends = `Next is ${next.target} ${from(status, next.starts)}`;
  else if (auto) ends = "The schedule has no pass in the next day";
  else if (suspended) ends = "The schedule waits for Resume";
  // "holding" is the daemon's word for a move that has ended, and here must not pass for Held.
  const saidAlready = /^(holding$|parked|waiting for a command|waiting for the schedule)/.test(activity);
  return state(mode === "parked" ? "Parked" : "At rest", "quiet", ends, saidAlready ? "" : activity);
}

/** Return the `word` for the state, its `tone`, a line on when it `ends`, and a `detail`. */
export function stateOf(status) {
  const { mode, activity } = status;
  const moving = AXES.some((name) => status[`${name}_axis`].moving);
  if (status.hold_state && (!status.fault || status.hold_state === "still")) return onHold(status, moving);
  if (status.fault) return state("Fault", "danger", "Stopped until the fault is put right", status.fault);
  if (mode === "homing") return state("Homing", "busy", "Until it has found the switches", "");
  if (passOf(status)) return onPass(status);
  if (status.target) return state("Waiting", "busy", "Tracking starts by itself", activity);
  if (status.signal?.activity) return state("Measuring", "busy", "Until it is done, or Stop", status.signal.activity);
  if (activity.startsWith("parking")) return state("Parking", "busy", "Stops when it is parked", "");
  if (mode === "manual" && !/^(holding$|stopped short)/.test(activity)) {
    return state("Moving", "busy", "Until it arrives, or Stop", activity);
  }
  return moving ? state("Moving", "busy", "Coming to rest", "") : atRest(status);
}
