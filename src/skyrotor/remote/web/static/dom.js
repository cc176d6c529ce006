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
export function place(nodeOrId, point) {
  found(nodeOrId).setAttribute("visibility", point ? "visible" : "hidden");
  if (point) found(nodeOrId).setAttribute("transform", `translate(${point[0]} ${point[1]})`);
}

/** Give a path its lines, each a list of [x, y]. */
export function draw(nodeOrId, ...lines) {
  const pair = ([x, y]) => `${x.toFixed(2)} ${y.toFixed(2)}`;
  const pieces = lines.filter((line) => line.length).map((line) => `M${line.map(pair).join("L")}`);
  found(nodeOrId).setAttribute("d", pieces.join(""));
}

export function onSubmit(nodeOrId, act) {
  found(nodeOrId).addEventListener("submit", (event) => {
    event.preventDefault();
    act();
  });
}
