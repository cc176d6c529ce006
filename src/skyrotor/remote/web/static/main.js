// Joins the parts: every status goes to the bar, the notices and the view that is shown.

import { showBar, showLost } from "./bar.js";
import { command, stop } from "./commands.js";
import { byId } from "./dom.js";
import { expireFeeds } from "./feed.js";
import { setToday } from "./format.js";
import { showNotices, startNotices } from "./notices.js";
import { letGo, showPads, startPads } from "./pad.js";
import { followStatus } from "./stream.js";
import { startToken, tryToken } from "./token.js";
import { startViews, updateView } from "./views.js";

let lastStatus = null;

function onStatus(status) {
  if (document.body.dataset.link !== "live") {
    expireFeeds();
    tryToken();
  }
  lastStatus = status;
  setToday(status.time);
  showBar(status);
  showNotices(status, { live: true });
  showPads(status);
  updateView(status);
}

function onLost() {
  showLost(lastStatus);
  showNotices(lastStatus, { live: false });
  showPads(null);
  updateView(null);
}

function stopEverything() {
  letGo();
  stop();
}

/** In a field that has text, people mean Esc to clear it. */
function onEscape({ target: field }) {
  const typedIn = field.matches("input, textarea") && !field.readOnly && /text|search|password|number/.test(field.type);
  if (!typedIn || field.value === "") return stopEverything();
  field.value = "";
  field.dispatchEvent(new Event("input", { bubbles: true }));
}

// On the press itself: a click needs the finger to stay put, and no other finger to be down.
byId("stop").addEventListener("pointerdown", stopEverything);
byId("stop").addEventListener("click", (event) => event.detail === 0 && stopEverything());
addEventListener("keydown", (event) => event.key === "Escape" && !event.repeat && onEscape(event));
addEventListener("click", (event) => {
  const button = event.target.closest("button[data-command]");
  if (button) command(button.dataset.command);
});

startToken();
startNotices();
startPads();
startViews();
followStatus(onStatus, onLost);
