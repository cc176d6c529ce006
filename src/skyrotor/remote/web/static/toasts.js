// What came of a command. Good news fades, and a refusal stays until it is tapped.

import { byId, html } from "./dom.js";
import { inPageWords } from "./wording.js";

const NEWS_MS = 3000;
const MS_A_LETTER = 50; // a booking says what it displaces, which takes longer to read
const FADE_MS = 500; // it takes taps while it fades, so that one meant for it hits nothing beneath
const MOST_REFUSALS = 3;
let toasts = []; // { node, topic, failed, shownMs }, oldest first

function remove(which) {
  for (const { node } of toasts.filter(which)) node.remove();
  toasts = toasts.filter((one) => !which(one));
}

function fade(node) {
  node.classList.add("fading");
  setTimeout(() => remove((one) => one.node === node), FADE_MS);
}

/** A refusal also gives way to the outcome of a later try: one of its `topic`, asked once it was shown. */
export function toast(text, { failed = false, topic, askedMs = Infinity } = {}) {
  const words = html("span", {}, inPageWords(text));
  const node = failed
    ? html("button", { class: "toast failed" }, words, html("b", {}, "OK"))
    : html("p", { class: "toast" }, words);
  const retried = (one) => topic && one.topic === topic && one.shownMs <= askedMs;
  remove((one) => !one.failed || retried(one) || one.node.textContent === node.textContent);
  if (failed && toasts.length === MOST_REFUSALS) remove(({ node: one }) => one === toasts[0].node);
  toasts.push({ node, topic, failed, shownMs: performance.now() });
  node.addEventListener("click", () => fade(node));
  byId("toast").prepend(node); // on top, so that the others stay where they are
  if (!failed) setTimeout(fade, Math.max(NEWS_MS, MS_A_LETTER * node.textContent.length), node);
}
