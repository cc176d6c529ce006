// A pass as a row of the schedule: when, how much of it is tracked, why not more, and its buttons.

import { html } from "./dom.js";
import { NONE, degrees, localDay, localTime, timeSpan } from "./format.js";
import { inPageWords } from "./wording.js";

const STATES = { whole: ["Whole", "good"], part: ["Part", "warning"], "left-out": ["Left out", ""] };

function tagOf(pass) {
  if (pass.skipped) return ["Skipped", ""];
  if (pass.hindrance) return ["Waiting", "warning"];
  if (pass.isTracked) return ["Tracking", "good"];
  return pass.booked ? ["Booked", STATES[pass.state][1]] : STATES[pass.state];
}

function remarks(pass) {
  if (pass.skipped) return "";
  const sentences = [...pass.reasons, ...pass.cautions].map((text) => `${inPageWords(text)}.`);
  return [pass.hindrance, ...sentences].filter(Boolean).join(" ");
}

/** Both buttons are always there, so that neither moves when the other is pressed. */
function buttons(pass, when, give) {
  const choices = [pass.booked ? ["Unbook", "unskip"] : ["Book", "book"], pass.skipped ? ["Unskip", "unskip"] : ["Skip", "skip"]];
  return choices.map(([label, word]) => {
    const button = html("button", { class: "plain", "aria-label": `${label} ${pass.target}, ${when}` }, label);
    button.addEventListener("click", () => give(word, pass.id, button));
    return button;
  });
}

export function agendaRow(pass, give) {
  const start = pass.rise ?? pass.windows[0]?.[0];
  const [time, day] = start ? [localTime(start), localDay(start)] : [NONE, ""];
  const length = pass.rise && pass.set ? timeSpan(pass.set - pass.rise) : pass.set ? "up now" : "stays up";
  const [tag, tone] = tagOf(pass);
  return html(
    "li",
    { class: "entry", "data-id": pass.id, "data-state": pass.state },
    html("span", { class: "entry-time" }, time),
    html("small", { class: "entry-day" }, day),
    html("span", { class: "entry-name" }, pass.target),
    html("small", { class: "entry-facts" }, `Peak ${degrees(pass.peakDeg, 0)} · ${length}`),
    html("span", { class: `tag entry-tag ${tone}` }, tag),
    html("small", { class: "entry-remarks" }, remarks(pass)),
    html("span", { class: "entry-buttons" }, ...buttons(pass, start ? `${day} ${time}` : length, give)),
  );
}
