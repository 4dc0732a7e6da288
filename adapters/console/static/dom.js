// Builds elements from values, never from markup, so that an id always stays text.

const SVG = "http://www.w3.org/2000/svg";

export const byId = (id) => document.getElementById(id);

export const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS(SVG, tag), attributes, children);

function fill(element, { style, ...attributes }, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (isPresent(value)) element.setAttribute(name, value);
  }
  Object.assign(element.style, style);
  element.append(...children.flat(Infinity).filter(isPresent));
  return element;
}

const isPresent = (value) => value !== null && value !== undefined && value !== false;

export const classes = (...names) => names.filter(Boolean).join(" ");

/** Gives a parent these children by changing the nodes it has, which keeps focus, clicks and transitions. */
export function show(parent, ...children) {
  const wanted = children.flat(Infinity).filter(isPresent);
  wanted.forEach((child, index) => {
    const fresh = child instanceof Node ? child : new Text(child);
    const old = parent.childNodes[index];
    if (!old) parent.append(fresh);
    else if (old.nodeName !== fresh.nodeName) old.replaceWith(fresh);
    else if (!old.isEqualNode(fresh)) update(old, fresh);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

function update(old, fresh) {
  if (old instanceof Text) {
    old.data = fresh.data;
    return;
  }
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) === value) continue;
    // The content security policy forbids setting `style` as an attribute.
    if (name === "style") old.style.cssText = value;
    else old.setAttribute(name, value);
  }
  show(old, [...fresh.childNodes]);
}

/** A button that opens the details of a "task" or a "vehicle", or points out a "node" on the map. */
export const link = (kind, id) => html("button", { class: "link", [`data-${kind}`]: id }, id);
