// Keeps one route's data fresh: asks again when its key changes or it grows old.

import { get } from "./api.js";

const OLD_MS = 60_000;
const RETRY_MS = 5_000;

export class Feed {
  #key;
  #dueMs = 0;
  #asking = false;
  #show;

  constructor(show) {
    this.#show = show;
  }

  /** To be called with every status. One request is out at a time, so answers keep their order. */
  async want(route, key = route) {
    if (this.#asking || (key === this.#key && performance.now() < this.#dueMs)) return;
    this.#asking = true;
    this.#key = key;
    const data = await get(route);
    this.#asking = false;
    this.#dueMs = performance.now() + (data.problem ? RETRY_MS : OLD_MS);
    this.#show(data);
  }

  expire() {
    this.#key = undefined;
  }
}
