// Small helpers for the page. Text only ever goes in as text.

export const byId = (id) => document.getElementById(id);

const found = (nodeOrId) => (typeof nodeOrId === "string" ? byId(nodeOrId) : nodeOrId);

/** A new copy of one of the page's templates. */
export const copyOf = (id) => document.importNode(byId(id).content.firstElementChild, true);

/** Fill `section` with the markup of one of our own files, such as "setup.html". */
export function loadMarkup(section, name) {
  return new Promise((resolve) => {
    // The page's security policy lets no text become markup, so the browser must do the parsing.
    const request = Object.assign(new XMLHttpRequest(), { responseType: "document" });
    request.onloadend = () => {
      if (request.status !== 200) return setTimeout(() => resolve(loadMarkup(section, name)), 1000);
      section.append(...request.response.body.childNodes);
      resolve();
    };
    request.open("GET", `static/${name}`);
    request.send();
  });
}

export function setText(nodeOrId, text) {
  const node = found(nodeOrId);
  if (node.textContent !== text) node.textContent = text;
}

/** Setting one to the value that it has would still have a chart laid out and painted again. */
export function setAttributes(nodeOrId, attributes) {
  const node = found(nodeOrId);
  for (const [name, value] of Object.entries(attributes)) {
    if (node.getAttribute(name) !== String(value)) node.setAttribute(name, value);
  }
}

function filled(node, attributes, children) {
  setAttributes(node, attributes);
  node.append(...children);
  return node;
}

export function html(tag, attributes, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

const pair = ([x, y]) => `${x.toFixed(2)} ${y.toFixed(2)}`;

/** Put a mark at [x, y], or hide it if there is no point. */
export function place(nodeOrId, point) {
  setAttributes(nodeOrId, point ? { visibility: "visible", transform: `translate(${pair(point)})` } : { visibility: "hidden" });
}

/** Give a path its lines, each a list of [x, y]. */
export function draw(nodeOrId, ...lines) {
  const pieces = lines.filter((line) => line.length).map((line) => `M${line.map(pair).join("L")}`);
  setAttributes(nodeOrId, { d: pieces.join("") });
}

export function onSubmit(nodeOrId, act) {
  found(nodeOrId).addEventListener("submit", (event) => {
    event.preventDefault();
    act();
  });
}
