// Finds a target by its name, number or coordinates. A tap tracks it from now on, so each target is
// listed once, with the pass that it would follow. A later pass is booked in the Schedule view.

import { command } from "./commands.js";
import { byId, html, setText } from "./dom.js";
import { Feed, connectionCount } from "./feed.js";
import { NONE, localTime, localZone, passFacts } from "./format.js";
import { List } from "./list.js";
import { inPageWords } from "./wording.js";

const list = new List(byId("targets"), ({ key }) => key, row);
let passes = [];

const feed = new Feed((data) => {
  passes = data.passes ?? [];
  setText("search-note", inPageWords(data.problem ?? data.note ?? ""));
});

function soon({ rise }, now) {
  const minutes = rise ? Math.ceil((Date.parse(rise) - now) / 60_000) : 0;
  if (minutes <= 0) return "up now";
  return minutes < 60 ? `in ${minutes} min` : `in ${Math.round(minutes / 60)} h`;
}

function row({ key, name, rise, when, details, action }) {
  const button = html(
    "button",
    { class: action === "Track" ? "target" : "target tracked" },
    html("span", { class: "target-action", "data-live": "" }, action),
    html("span", {}, rise),
    html("span", { class: "target-name" }, name),
    html("small", { "data-live": "" }, when),
    html("small", {}, details),
  );
  button.addEventListener("click", () => command(`track ${key}`));
  return html("li", {}, button);
}

export function showSearch(status) {
  const now = Date.parse(status.time);
  const search = byId("search").value.trim();
  const route = search ? `api/passes?${new URLSearchParams({ search })}` : "api/passes";
  feed.want(route, JSON.stringify([route, status.revision]));
  setText("zone", `Times in ${localZone(now)}`);
  const coming = passes.filter(({ set }) => !set || Date.parse(set) > now);
  const firsts = coming.filter((pass) => pass === coming.find(({ key }) => key === pass.key));
  list.show(firsts.map((pass) => ({
    key: pass.key,
    name: pass.target,
    rise: pass.rise ? localTime(pass.rise) : NONE,
    when: soon(pass, now),
    details: passFacts(pass),
    action: pass.target !== status.target ? "Track" : status.tracking?.up ? "Tracking" : "Waiting",
    connection: connectionCount(), // a lost connection blanks the row, which must then be built again
  })));
}
