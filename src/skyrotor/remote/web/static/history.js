// The History view.

import { html } from "./dom.js";

export function mount(section) {
  section.append(html("section", { class: "card" }, html("h2", {}, "History")));
}

export function show() {}

export function update(status) {}
