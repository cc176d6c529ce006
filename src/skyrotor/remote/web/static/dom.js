// Small helpers for the page. Text only ever goes in as text.

export const byId = (id) => document.getElementById(id);

export function setText(nodeOrId, text) {
  const node = typeof nodeOrId === "string" ? byId(nodeOrId) : nodeOrId;
  if (node.textContent !== text) node.textContent = text;
}

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export function html(tag, attributes, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Put a mark at [x, y], or hide it if there is no point. */
export function place(id, point) {
  byId(id).setAttribute("visibility", point ? "visible" : "hidden");
  if (point) byId(id).setAttribute("transform", `translate(${point[0]} ${point[1]})`);
}

/** Give a path its lines, each a list of [x, y]. */
export function draw(id, ...lines) {
  const pair = ([x, y]) => `${x.toFixed(2)} ${y.toFixed(2)}`;
  const pieces = lines.filter((line) => line.length).map((line) => `M${line.map(pair).join("L")}`);
  byId(id).setAttribute("d", pieces.join(""));
}

export function onSubmit(id, act) {
  byId(id).addEventListener("submit", (event) => {
    event.preventDefault();
    act();
  });
}
