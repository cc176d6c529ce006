// The jog pad: turns pointers and keys into presses, and ends them whenever a release could be missed.
// Any view may have one.

import { command } from "./commands.js";
import { copyOf, setText } from "./dom.js";
import { degrees } from "./format.js";
import { Press } from "./press.js";

const pads = [];
const presses = new Map(); // by button; `by` is the pointer or key that holds it
let step = 1;
let status = null;

function begin(button, by) {
  const { axis, sign } = button.dataset;
  if (!status || button.disabled || [...presses.keys()].some((held) => held.dataset.axis === axis)) return;
  presses.set(button, { by, press: new Press(axis, sign * step, () => status) });
  button.classList.add("held");
}

function end(by, { released }) {
  for (const [button, held] of presses) {
    if (by !== undefined && held.by !== by) continue;
    presses.delete(button);
    button.classList.remove("held");
    if (released) held.press.release();
    else held.press.cancel();
  }
}

export const letGo = () => end(undefined, { released: false });

/** Heard on the pad alone: anywhere else, nobody means an arrow for the antenna. */
function onKeyDown(event) {
  if (event.altKey || event.ctrlKey || event.metaKey) return letGo();
  const chosen = (one) => ([" ", "Enter"].includes(event.key) ? one === event.target : one.dataset.key === event.key);
  const button = [...event.currentTarget.children].find(chosen);
  if (!button) return;
  event.preventDefault();
  if (!event.repeat) begin(button, event.key);
}

function wire(button) {
  button.addEventListener("pointerdown", (event) => {
    // A finger that slides off should let go, as a mouse does.
    if (button.hasPointerCapture(event.pointerId)) button.releasePointerCapture(event.pointerId);
    if (event.button === 0) begin(button, event.pointerId);
  });
  button.addEventListener("pointerleave", (event) => end(event.pointerId, { released: false }));
  button.addEventListener("contextmenu", (event) => event.preventDefault());
  button.addEventListener("click", (event) => {
    if (event.detail !== 0) return; // else it is a screen reader's, with no pointer or key
    begin(button, "click");
    end("click", { released: true });
  });
}

function chooseStep(size) {
  step = size;
  for (const button of pads.flatMap((pad) => [...pad.querySelectorAll("[data-step]")])) {
    button.setAttribute("aria-pressed", Number(button.dataset.step) === step);
  }
}

/** Return a new pad with its step sizes and trim, which keeps itself up to date. */
export function jogPad() {
  const pad = copyOf("pad-template");
  const keys = pad.querySelector(".pad");
  pads.push(pad);
  [...keys.children].forEach(wire);
  keys.addEventListener("keydown", onKeyDown);
  keys.addEventListener("keyup", (event) => event.preventDefault()); // or Space would click as well
  for (const button of pad.querySelectorAll("[data-step]")) {
    button.addEventListener("click", () => chooseStep(Number(button.dataset.step)));
  }
  pad.querySelector(".trim button").addEventListener("click", async () => {
    if (await command("offset az 0")) await command("offset el 0");
  });
  chooseStep(step);
  return pad;
}

export function startPads() {
  addEventListener("keyup", (event) => end(event.key, { released: true }));
  addEventListener("pointerup", (event) => end(event.pointerId, { released: true }));
  addEventListener("pointercancel", (event) => end(event.pointerId, { released: false }));
  for (const leaving of ["blur", "pagehide", "hashchange"]) addEventListener(leaving, letGo);
  document.addEventListener("visibilitychange", letGo);
}

/** Null means that the connection is lost. */
export function showPads(newStatus) {
  status = newStatus;
  if (!status) return letGo();
  const { azimuth_axis: azimuth, elevation_axis: elevation } = status;
  const trimmed = Boolean(azimuth.trim_deg || elevation.trim_deg);
  const trim = `Trim az ${degrees(azimuth.trim_deg, 1, "+")}, el ${degrees(elevation.trim_deg, 1, "+")}`;
  for (const pad of pads) {
    for (const button of pad.querySelectorAll("[data-axis=el]")) button.disabled = elevation.min_deg === elevation.max_deg;
    pad.querySelector(".trim button").disabled = !trimmed;
    setText(pad.querySelector(".trim span"), trimmed ? trim : status.target ? "Jogs trim the tracking" : "Tap to step, hold to turn");
  }
}
