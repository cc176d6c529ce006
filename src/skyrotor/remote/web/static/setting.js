// A value of the daemon's that a control changes. Over a slow link the status lags the taps, so
// the wanted value counts until the status shows it, and one request is out at a time.

import { command } from "./commands.js";

const LAG_MS = 3000; // after this, a status that still differs is someone else's change

export class Setting {
  #line;
  #heard = null;
  #subject;
  #wanted = null;
  #sending = false;
  #sentMs = 0;

  /** `line(value)` is the command that sets it. */
  constructor(line) {
    this.#line = line;
  }

  get value() {
    return this.#wanted ?? this.#heard;
  }

  /** What the status says. A wish made for another `subject`, such as another channel, is dropped. */
  hear(value, subject) {
    const settled = !this.#sending && (value === this.#wanted || performance.now() > this.#sentMs + LAG_MS);
    if (settled || subject !== this.#subject) this.#wanted = null;
    [this.#heard, this.#subject] = [value, subject];
  }

  async set(value) {
    this.#wanted = value;
    if (this.#sending) return;
    this.#sending = true;
    let sent = null;
    while (this.#wanted !== null && this.#wanted !== sent) {
      sent = this.#wanted;
      // The control shows the value itself, and a toast would come down on it between two taps.
      if (!(await command(this.#line(sent), { quiet: true }))) this.#wanted = null;
    }
    this.#sending = false;
    this.#sentMs = performance.now();
  }
}
