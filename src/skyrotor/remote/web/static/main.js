// Joins the parts: every status goes to the bar, the notices and the view that is shown.

import { command, stop } from "./commands.js";
import { byId, setText } from "./dom.js";
import { expireFeeds } from "./feed.js";
import { showNotices, startNotices, tryToken } from "./notices.js";
import { letGo, showPads, startPads } from "./pad.js";
import { blankReadout, showReadout } from "./readout.js";
import { followStatus } from "./stream.js";
import { startViews, updateView } from "./views.js";

function setLink(state, text) {
  document.body.dataset.link = state;
  setText("link", text);
}

function onStatus(status) {
  if (document.body.dataset.link !== "live") {
    setLink("live", "Live");
    expireFeeds();
    tryToken();
  }
  for (const show of [showPads, showNotices, showReadout, updateView]) show(status);
}

function onLost() {
  setLink("lost", "Reconnecting");
  for (const show of [showPads, showNotices, updateView]) show(null);
  blankReadout();
}

function stopEverything() {
  letGo();
  stop();
}

// On the press itself: a click needs the finger to stay put, and no other finger to be down.
byId("stop").addEventListener("pointerdown", stopEverything);
byId("stop").addEventListener("click", (event) => event.detail === 0 && stopEverything());
addEventListener("keydown", (event) => event.key === "Escape" && !event.repeat && stopEverything());
addEventListener("click", (event) => {
  const button = event.target.closest("button[data-command]");
  if (button) command(button.dataset.command);
});

startNotices();
startPads();
startViews();
followStatus(onStatus, onLost);
