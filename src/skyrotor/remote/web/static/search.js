// The coming passes, and the search over the catalogue. One tap tracks.

import { command } from "./commands.js";
import { byId, html, setText } from "./dom.js";
import { Feed } from "./feed.js";
import { compass, degrees, localTime, localZone } from "./format.js";

let rows = [];
let listed = "";

export const passesFeed = new Feed(({ passes = [], note, problem }) => {
  setText("passes-note", problem ?? note ?? "");
  // A list that is built anew loses the keyboard's focus, so it is left alone when it can be.
  const listing = JSON.stringify(passes.map((pass) => [pass.target, pass.rise?.slice(0, 16)]));
  if (listing === listed) return;
  listed = listing;
  rows = passes.map(row);
  byId("passes").replaceChildren(...rows.map(({ item }) => item));
});

function row(pass) {
  const [rise, set] = [pass.rise ? Date.parse(pass.rise) : -Infinity, pass.set ? Date.parse(pass.set) : Infinity];
  const details = [`Peak ${degrees(pass.peak_elevation_deg, 0)}`];
  if (pass.rise && pass.set) {
    const minutes = Math.max(1, Math.round((set - rise) / 60_000));
    details.push(minutes < 60 ? `${minutes} min` : `${Math.round(minutes / 60)} h`);
    details.push(`${compass(pass.rise_azimuth_deg)}–${compass(pass.set_azimuth_deg)}`);
  } else if (!pass.set) {
    details.push("stays up");
  }
  const when = html("small", { "data-live": "" });
  const action = html("span", { class: "pass-action", "data-live": "" });
  const button = html(
    "button",
    { class: "pass" },
    action,
    html("span", {}, pass.rise ? localTime(rise) : "–"),
    html("span", { class: "pass-name" }, pass.target),
    when,
    html("small", {}, details.join(" · ")),
  );
  button.addEventListener("click", () => command(`track ${pass.key}`));
  return { item: html("li", {}, button), button, when, action, name: pass.target, rise, set };
}

function soon(rise, now) {
  if (rise <= now) return "up now";
  const minutes = Math.ceil((rise - now) / 60_000);
  return minutes < 60 ? `in ${minutes} min` : `in ${Math.round(minutes / 60)} h`;
}

export function showPasses(status) {
  const now = Date.parse(status.time);
  const search = byId("search").value.trim();
  const route = search ? `api/passes?${new URLSearchParams({ search })}` : "api/passes";
  passesFeed.want(route, JSON.stringify([route, status.site]));
  setText("zone", `Times in ${localZone(now)}`);
  const tracked = rows.find(({ name, set }) => name === status.target && set > now);
  for (const one of rows) {
    one.item.hidden = one.set < now;
    one.button.classList.toggle("tracked", one === tracked);
    setText(one.when, soon(one.rise, now));
    setText(one.action, one === tracked ? "Tracking" : "Track");
  }
}
