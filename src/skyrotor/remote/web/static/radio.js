// The radio: its channel, the two frequencies, the place in the passband, and the corrections.
// What a channel lacks is dimmed and not removed, so that no control moves when it changes.

import { command } from "./commands.js";
import { byId, html, onSubmit, setAttributes, setText } from "./dom.js";
import { NONE, number } from "./format.js";
import { Setting } from "./setting.js";
import { inPageWords } from "./wording.js";

const CORRECTION_STEP_HZ = { FM: 500, PKTFM: 500, WFM: 1000 };
const SHIFT_STEP_S = 0.5;

const megahertz = (hz, digits) => (hz == null ? NONE : (hz / 1e6).toFixed(digits));
const corrections = {
  downlink: new Setting((hz) => `tune downlink ${hz}`),
  uplink: new Setting((hz) => `tune uplink ${hz}`),
};
const shift = new Setting((seconds) => `shift ${seconds.toFixed(2)}`);
const place = new Setting((hz) => `tune ${megahertz(hz, 6)}`);
const choice = new Setting((value) => `tune ${value}`);

let shown = null; // the latest status
let listed = ""; // the channels that the menu holds
let menuShows = null;
let sliding = false;

function stepper(id, setting, step) {
  for (const button of byId(id).querySelectorAll("button")) {
    button.addEventListener("click", () => {
      setting.set(setting.value + Number(button.dataset.sign) * step());
      showRadio(shown);
    });
  }
}

/** Megahertz, unless a unit is typed. */
function typedFrequency() {
  const text = byId("radio-frequency").value.trim();
  return /hz$/i.test(text) ? text : `${text} MHz`;
}

export function startRadio() {
  const [menu, slider] = [byId("radio-channel"), byId("radio-slider")];
  menu.addEventListener("change", () => choice.set((menuShows = menu.value)));
  slider.addEventListener("pointerdown", () => (sliding = true));
  // Not on `change`, which never comes if the slider is dragged back to where it was.
  for (const end of ["pointerup", "pointercancel", "blur"]) addEventListener(end, () => (sliding = false));
  slider.addEventListener("change", () => place.set(Number(slider.value)));
  onSubmit("radio-tune", () => command(`tune ${typedFrequency()}`));
  for (const [link, setting] of Object.entries(corrections)) {
    stepper(`radio-${link}-correction`, setting, () => CORRECTION_STEP_HZ[shown.radio.mode] ?? 50);
  }
  stepper("radio-shift", shift, () => SHIFT_STEP_S);
}

function showMenu({ channels, number: chosen, off }) {
  const menu = byId("radio-channel");
  const key = JSON.stringify([channels, chosen === null]);
  choice.hear(off ? "off" : `${chosen ?? "on"}`, key);
  if (key !== listed) {
    const options = channels.map(({ name, alive }, index) =>
      html("option", { value: index + 1 }, `${index + 1}. ${name}${alive ? "" : " (not live)"}`),
    );
    if (chosen === null) options.unshift(html("option", { value: "on" }, "Follow the target"));
    menu.replaceChildren(...options, html("option", { value: "off" }, "Leave the radio alone"));
    [listed, menuShows] = [key, null];
  }
  // Only on a change, or it would fight whoever is going through the open menu.
  if (choice.value !== menuShows) menu.value = menuShows = choice.value;
}

function showStepper(id, text) {
  for (const button of byId(id).querySelectorAll("button")) button.disabled = text === null;
  setText(byId(id).querySelector("output"), text ?? NONE);
}

function showPassband(channel, placeHz, subject) {
  const [low, high] = channel?.downlink_hz ?? [null, null];
  place.hear(channel ? placeHz : null, subject);
  byId("radio-passband").disabled = low === high;
  setText("radio-place", channel ? `${megahertz(sliding ? Number(byId("radio-slider").value) : place.value, 4)} MHz` : NONE);
  setText("radio-low", low === high ? "No passband" : megahertz(low, 3));
  setText("radio-high", low === high ? "" : megahertz(high, 3));
  if (sliding) return;
  setAttributes("radio-slider", { min: low ?? 0, max: high ?? 0 });
  byId("radio-slider").value = place.value ?? 0;
}

function showState(radio) {
  const alone = radio.activity.startsWith("left");
  const silent = radio.radios.length > 1 ? radio.radios.filter(({ connected }) => !connected) : [];
  const absent = silent.length === 1 ? `No answer from the ${silent[0].link}` : "No answer";
  setText("radio-state", radio.connected ? "Connected" : alone ? "Left alone" : absent);
  byId("radio-state").classList.toggle("absent", !radio.connected && !alone);
}

function activity(radio, channel) {
  if (radio.transmit_warning) return "Not safe to transmit: see the notice above";
  if (!channel) return inPageWords(radio.activity);
  if (radio.uplink_hz === null || !radio.connected) return "";
  const tone = radio.tone_hz ? `Tone ${radio.tone_hz.toFixed(1)} Hz` : "No tone";
  return `${tone} · uplink ${radio.uplink_confirmed ? "confirmed" : "not confirmed yet"}`;
}

export function showRadio(status) {
  const { radio, tracking, target } = (shown = status);
  byId("radio").hidden = !radio;
  if (!radio) return;
  const channel = radio.off ? null : radio.channels[radio.number - 1];
  const subject = JSON.stringify([target, radio.number]);
  showState(radio);
  showMenu(radio);
  setText("radio-activity", activity(radio, channel));
  byId("radio-activity").classList.toggle("unsafe", Boolean(radio.transmit_warning));
  for (const [link, name, mode] of [["downlink", "Downlink", radio.mode], ["uplink", "Uplink", radio.uplink_mode]]) {
    const has = channel && (link === "downlink" || channel.has_uplink);
    setText(`radio-${link}-name`, has && mode ? `${name} · ${mode}` : name);
    setText(`radio-${link}`, megahertz(has && radio.connected ? radio[`${link}_hz`] : null, 5));
    corrections[link].hear(radio[`${link}_correction_hz`], subject);
    showStepper(`radio-${link}-correction`, has ? `${number(corrections[link].value, 0, "+")} Hz` : null);
  }
  shift.hear(tracking?.shift_s ?? null, target);
  showStepper("radio-shift", shift.value === null ? null : `${number(shift.value, 1, "+")} s`);
  showPassband(channel, radio.place_hz, subject);
}
