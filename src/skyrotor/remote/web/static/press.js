// One press of a jog button or key: a tap steps, and holding turns, or trims while tracking.

import { inTurn } from "./commands.js";

const HOLD_MS = 350;
const REPEAT_MS = 200; // a turn lapses at the daemon 0.8 s after it was last asked for

const tracks = ({ target, mode }) => target !== null && mode !== "idle"; // idle, it waits for the clock

export class Press {
  #axis;
  #step;
  #status;
  #trims;
  #timer;
  #doing = "waiting";

  /** `step` is signed, in degrees; `status` gives the newest status. */
  constructor(axis, step, status) {
    this.#axis = axis;
    this.#step = step;
    this.#status = status;
    this.#trims = tracks(status());
    this.#timer = setTimeout(() => this.#repeat(), HOLD_MS);
  }

  release() {
    if (this.#doing === "waiting") inTurn(`${this.#trims ? "trim" : "jog"} ${this.#axis} ${this.#step}`);
    this.cancel();
  }

  cancel() {
    clearTimeout(this.#timer);
    if (this.#doing === "turning") inTurn(`turn ${this.#axis} 0`, { keeps: true });
    this.#doing = "over";
  }

  async #repeat() {
    const status = this.#status();
    const doing = this.#trims ? "trimming" : "turning";
    if (tracks(status) !== this.#trims) {
      this.#doing = "over"; // tracking began or ended meanwhile, so the press means something else
      return;
    }
    this.#doing = doing;
    const reply = await inTurn(this.#line(status));
    if (this.#doing !== doing) return;
    if (reply?.ok) this.#timer = setTimeout(() => this.#repeat(), REPEAT_MS);
    else if (reply?.reached) this.#doing = "over"; // refused; `turn 0` would now stop a homing
    else this.cancel();
  }

  #line(status) {
    if (this.#doing === "turning") return `turn ${this.#axis} ${2 * this.#step}`;
    // No faster than the shaft can follow, or it would run on after the release.
    const axis = this.#axis === "az" ? status.azimuth_axis : status.elevation_axis;
    const size = Math.min(Math.abs(this.#step), (axis.max_speed_deg_s * REPEAT_MS) / 2000);
    return `trim ${this.#axis} ${(Math.sign(this.#step) * size).toFixed(3)}`;
  }
}
