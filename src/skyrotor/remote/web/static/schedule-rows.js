// A pass as a row of the schedule: when, how much of it is tracked, why not more, and its buttons.

import { html } from "./dom.js";
import { degrees, localDay, localTime, timeSpan } from "./format.js";
import { inPageWords } from "./wording.js";

const MOST_PARTS_SHOWN = 2; // the Moon may fill dozens of gaps between satellites
const STATES = { whole: ["Whole", "good"], part: ["Part", "warning"], "left-out": ["Left out", ""] };

function tagOf(pass) {
  if (pass.skipped) return ["Skipped", ""];
  if (pass.hindrance) return ["Waiting", "warning"];
  if (pass.isTracked) return ["Tracking", "good"];
  return pass.booked ? ["Booked", STATES[pass.state][1]] : STATES[pass.state];
}

function remarks(pass) {
  // A rule's hours are left out, as they are in the config's zone and not the page's.
  const inWords = (text) => `${inPageWords(text.replace(/(outside its hours), [^;]*/g, "$1"))}.`;
  const text = pass.skipped ? "" : [...pass.reasons, ...pass.cautions].map(inWords).join(" ");
  if (pass.windows.length <= MOST_PARTS_SHOWN) return text;
  return html("details", {}, html("summary", {}, `In ${pass.windows.length} parts`), text);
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
  const [time, day] = [localTime(pass.rise), localDay(pass.rise)];
  const length = pass.staysUp ? "stays up" : timeSpan(pass.set - pass.rise);
  const [tag, tone] = tagOf(pass);
  return html(
    "li",
    { class: "entry", "data-id": pass.id, "data-state": pass.state },
    html("span", { class: "entry-time" }, time),
    html("small", { class: "entry-day" }, day),
    html("span", { class: "entry-name" }, pass.target),
    html("small", { class: "entry-facts" }, `Peak ${degrees(pass.peakDeg, 0)} · ${length}`),
    html("span", { class: `tag entry-tag ${tone}` }, tag),
    html("span", { class: "entry-buttons" }, ...buttons(pass, `${day} ${time}`, give)),
    html("div", { class: "entry-remarks" }, remarks(pass)),
  );
}
