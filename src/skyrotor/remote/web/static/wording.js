// The daemon writes for the console, in UTC. This puts its sentences in the page's words and zone.

import { sentence } from "./format.js";

/** Every sentence of the daemon's goes through this before it is shown. */
export const inPageWords = (text) => sentence(text.replaceAll("`", ""));
