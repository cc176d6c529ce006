// A long list that is one tab stop, and keeps its focus when it refreshes.
// Up and Down go from row to row, Left and Right along a row's buttons and links.

const CONTROLS = "button:enabled:not([hidden]), a[href], summary";
const controlsOf = (row) => (row.querySelector(CONTROLS) ? [...row.querySelectorAll(CONTROLS)] : [row]);

export class List {
  #node;
  #keyOf;
  #build;
  #rows = new Map(); // by key: { row, data }
  #current; // the key of the row that Tab reaches

  /** `node` is a ul, ol or tbody. `keyOf(item)` names an item for good, and `build(item)` makes its row. */
  constructor(node, keyOf, build) {
    this.#node = node;
    this.#keyOf = keyOf;
    this.#build = build;
    node.addEventListener("keydown", (event) => this.#onKey(event));
    node.addEventListener("focusin", (event) => this.#moveTabStop(event.target));
  }

  /** Only the rows whose items have changed are built again, so this may be called with every status. */
  show(items) {
    const before = this.#rows;
    const focused = this.#node.contains(document.activeElement) ? document.activeElement : null;
    const place = [...before.keys()].indexOf(this.#current);
    const along = place < 0 ? 0 : Math.max(0, controlsOf(before.get(this.#current).row).indexOf(focused));
    this.#rows = new Map(items.map((item) => {
      const [key, data] = [this.#keyOf(item), JSON.stringify(item)];
      return [key, before.get(key)?.data === data ? before.get(key) : { row: this.#build(item), data }];
    }));
    const rows = this.#inOrder();
    const kept = new Set(rows);
    for (const row of [...this.#node.children]) if (!kept.has(row)) row.remove();
    let next = this.#node.firstElementChild;
    for (const row of rows) {
      if (row === next) next = next.nextElementSibling;
      else this.#node.insertBefore(row, next);
    }
    if (!rows.length) return;
    // When the focused row is gone, the focus goes to the row itself that took its place and not
    // to its button, or a second Enter would act on something that nobody chose.
    const same = this.#rows.get(this.#current)?.row;
    const row = same ?? rows[Math.min(Math.max(place, 0), rows.length - 1)];
    const stop = focused?.isConnected ? focused : focused && !same ? row : (controlsOf(row)[along] ?? controlsOf(row)[0]);
    this.#moveTabStop(stop);
    if (focused && focused !== document.activeElement) stop.focus({ preventScroll: true });
  }

  #inOrder() {
    return [...this.#rows.values()].map(({ row }) => row);
  }

  #moveTabStop(stop) {
    for (const [key, { row }] of this.#rows) {
      if (row.contains(stop)) this.#current = key;
      for (const control of [row, ...row.querySelectorAll("button, a[href], summary")]) {
        const index = control === stop ? "0" : "-1";
        if (control.getAttribute("tabindex") !== index) control.setAttribute("tabindex", index);
      }
    }
  }

  #onKey(event) {
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    const rows = this.#inOrder();
    const down = rows.findIndex((row) => row.contains(event.target));
    if (down < 0) return;
    const along = controlsOf(rows[down]).indexOf(event.target);
    const to = {
      ArrowUp: [down - 1, along],
      ArrowDown: [down + 1, along],
      ArrowLeft: [down, along - 1],
      ArrowRight: [down, along + 1],
      Home: [0, along],
      End: [rows.length - 1, along],
    }[event.key];
    if (!to) return;
    event.preventDefault();
    const within = (list, index) => list[Math.min(Math.max(index, 0), list.length - 1)];
    within(controlsOf(within(rows, to[0])), to[1]).focus();
  }
}
