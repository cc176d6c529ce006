// Keeps one route's data fresh: asks again when its key changes or it grows old.

import { get } from "./api.js";

const OLD_MS = 60_000;
const RETRY_MS = 5_000;

let connections = 0;

/** After a lost connection, whatever was fetched may be out of date. */
export function expireFeeds() {
  connections += 1;
}

export const connectionCount = () => connections;

export class Feed {
  #key;
  #connection;
  #dueMs = 0;
  #asking = false;
  #show;

  constructor(show) {
    this.#show = show;
  }

  /** To be called with every status. One request is out at a time, so answers keep their order. */
  async want(route, key = route) {
    const fresh = key === this.#key && this.#connection === connections && performance.now() < this.#dueMs;
    if (this.#asking || fresh) return;
    this.#asking = true;
    this.#key = key;
    this.#connection = connections;
    const data = await get(route);
    this.#asking = false;
    this.#dueMs = performance.now() + (data.problem ? RETRY_MS : OLD_MS);
    this.#show(data, route);
  }

  expire() {
    this.#key = undefined;
  }
}
