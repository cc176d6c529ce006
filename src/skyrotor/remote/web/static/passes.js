// The coming passes of any target, to book. A tap books that very pass, and the schedule goes on.

import { byId, html, setText } from "./dom.js";
import { Feed } from "./feed.js";
import { NONE, localDay, localTime, passFacts } from "./format.js";
import { List } from "./list.js";
import { ms } from "./schedule-agenda.js";
import { inPageWords } from "./wording.js";

let found = [];
let list;

const feed = new Feed(({ passes = [], note, problem }) => {
  setText("booking-note", inPageWords(problem ?? note ?? ""));
  found = passes;
});

function row(pass, give) {
  const button = html(
    "button",
    { class: "entry" },
    html("span", { class: `entry-action ${pass.booked ? "booked" : ""}` }, pass.booked ? "Booked" : "Book"),
    html("span", { class: "entry-name" }, pass.target),
    html("small", { class: "entry-day" }, pass.rise ? localDay(pass.rise) : ""),
    html("span", { class: "entry-time" }, pass.rise ? localTime(pass.rise) : NONE),
    html("small", { class: "entry-facts" }, passFacts(pass)),
  );
  button.addEventListener("click", () => give("book", pass.id, button));
  return html("li", { "data-id": pass.id }, button);
}

export function startPasses(give) {
  // Behind a skyline, each stretch of a pass is listed under the same id.
  list = new List(byId("bookable"), (pass) => `${pass.id} ${pass.stretch}`, (pass) => row(pass, give));
}

export function showPasses(status, bookedIds) {
  const search = byId("booking-search").value.trim();
  const route = search ? `api/passes?${new URLSearchParams({ search })}` : "api/passes";
  feed.want(route, JSON.stringify([route, status.revision]));
  const coming = found.filter((pass) => !pass.set || ms(pass.set) > ms(status.time));
  const stretch = (pass) => coming.filter(({ id }) => id === pass.id).indexOf(pass);
  list.show(coming.map((pass) => ({ ...pass, stretch: stretch(pass), booked: bookedIds.has(pass.id) })));
}
