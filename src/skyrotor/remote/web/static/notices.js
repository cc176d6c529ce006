// Faults and warnings, each with its remedy. They share a strip of one height, so that no control
// moves when they come and go. The gravest is in sight, and a tap opens them all over the view.

import { command } from "./commands.js";
import { byId, html, setText } from "./dom.js";
import { degrees, localMoment, sentence } from "./format.js";
import { stateOf, unknownAxes } from "./state.js";
import { isLocked, tokenForm } from "./token.js";
import { inPageWords } from "./wording.js";

const ARMING_MS = 800; // a button that has just appeared under a thumb is deaf for this long
const SUSPENDED = /^(The schedule is|Bookings are) suspended s(?=ince )/;
const RELEASE = { label: "Release", act: () => command("release") };
const SET_POSITION = { label: "Set position", act: () => location.assign("#setup/position") };
const readSlips = new Set();
let layout = "";
let arming;

const notice = (kind, tone, title, text, action) => ({ kind, tone, title, text: inPageWords(text), action });
const isOpen = () => byId("notices").classList.contains("open");

function setOpen(open) {
  byId("notices").classList.toggle("open", open);
  byId("notices-more").setAttribute("aria-expanded", open);
  byId("notice-list").scrollTop = 0;
}

function lost(last) {
  const text = last?.hold_state === "still"
    ? `It was held at ${localMoment(last.time)}, but someone may have released it since.`
    : "The antenna may still be moving.";
  const remedy = "This page keeps trying to reconnect, and Stop still tries to get through. Check the network, and that skyrotor is running.";
  return notice("lost", "danger", "Connection lost", `${text} ${remedy}`);
}

function locked() {
  const text = "Commands, Stop among them, need the token. Run `skyrotor link` on the station and scan its code, or paste the token here.";
  return notice("locked", "warning", "View only", text, { label: "Token", act: () => setOpen(true) });
}

function trouble(status) {
  const unknown = status.mode === "homing" ? [] : unknownAxes(status);
  const canHome = unknown.every((name) => status[`${name}_axis`].has_home_switch);
  if (status.fault) {
    const needsPosition = !canHome && status.fault.includes("`position") && !status.fault.includes("`clear`");
    const action = needsPosition ? SET_POSITION : { label: "Clear fault", act: () => command("clear") };
    return notice("fault", "danger", needsPosition ? "Position unknown" : "Stopped by a fault", status.fault, action);
  }
  if (!unknown.length) return null;
  const remedy = canHome ? "Press Home, or look and" : "Look, and";
  const text = `The ${unknown.join(" and ")} ${unknown.length > 1 ? "angles are" : "angle is"} not known. ${remedy} set the position.`;
  return notice("fault", "warning", "Position unknown", text, SET_POSITION);
}

function held(status) {
  const { word, tone, ends } = stateOf({ ...status, fault: null });
  const text = status.hold_state === "stopping" || word === "Stowing" ? `${ends}.` : status.held;
  const climbing = status.hold_state === "stow" ? " A stow can move it, so press Hold before you climb." : "";
  return notice("held", tone === "danger" ? tone : "warning", word, text + climbing, RELEASE);
}

function suspended({ warnings, suspended: { reason } }) {
  const text = warnings.find((one) => SUSPENDED.test(one))?.replace(SUSPENDED, "S") ?? reason;
  return notice("suspended", "warning", "Schedule suspended", text, { label: "Resume", act: () => command("auto") });
}

function slip(status, name) {
  const { slips, last_slip: time, last_slip_deg: size } = status[`${name}_axis`];
  if (!time || readSlips.has(name + time)) return null;
  const often = slips > 1 ? ` That makes ${slips} since the start: look for ice or a snagged cable.` : "";
  const text = `By ${degrees(Math.abs(size))} at ${localMoment(time)}, and was put right.${often}`;
  const action = { label: "OK", act: () => readSlips.add(name + time) };
  return notice(`slip-${name}-${slips}`, "warning", `${sentence(name)} slipped`, text, action);
}

/** The gravest first. */
function standing(status) {
  const unsafe = status.radio?.transmit_warning;
  const others = status.warnings.filter((text) => text !== unsafe && !(status.suspended && SUSPENDED.test(text)));
  return [
    trouble(status),
    status.held && held(status),
    unsafe && notice("unsafe", "danger", "Not safe to transmit", unsafe),
    status.suspended && suspended(status),
    slip(status, "azimuth"),
    slip(status, "elevation"),
    ...others.map((text, index) => notice(`warning-${index}`, "warning", "Warning", text)),
  ];
}

function build({ kind, action }) {
  const node = html("section", { id: kind }, html("h2", {}), html("p", {}));
  if (action) {
    const button = html("button", { class: "remedy", "aria-disabled": "true" }, action.label);
    button.addEventListener("click", () => button.hasAttribute("aria-disabled") || action.act());
    node.append(button);
  }
  if (kind === "locked") node.append(tokenForm);
  return node;
}

function layOut(notices) {
  const list = byId("notice-list");
  const hadFocus = list.contains(document.activeElement);
  list.replaceChildren(...notices.map(build));
  byId("notices-more").disabled = !notices.length;
  setText("notices-count", notices.length > 1 ? `${notices.length}` : "");
  if (!notices.length) setOpen(false);
  if (hadFocus) byId("notices").focus();
  clearTimeout(arming);
  arming = setTimeout(() => {
    for (const button of list.querySelectorAll(".remedy")) button.removeAttribute("aria-disabled");
  }, ARMING_MS);
}

export function startNotices() {
  byId("notices").addEventListener("click", (event) => {
    if (event.target.closest("#notices-more")) setOpen(!isOpen());
    else if (event.target.closest(".notice") && !event.target.closest("button")) setOpen(true);
  });
  addEventListener("hashchange", () => setOpen(false));
}

/** While the connection is lost, `status` is the last that was heard, if any. */
export function showNotices(status, { live }) {
  const notices = (live ? [isLocked() && locked(), ...standing(status)] : [lost(status)]).filter(Boolean);
  const newLayout = JSON.stringify(notices.map(({ kind, action }) => [kind, action?.label]));
  if (newLayout !== layout) layOut(notices);
  layout = newLayout;
  setText("all-well", notices.length ? "" : "No faults or warnings");
  for (const { kind, tone, title, text } of notices) {
    byId(kind).className = `notice ${tone}`;
    setText(byId(kind).querySelector("h2"), title);
    setText(byId(kind).querySelector("p"), text);
  }
}
