// Building and updating the page. Text from the daemon only ever becomes text nodes and attribute values.
const SVG_TAGS = new Set(["svg", "path", "rect", "title"]);
const SELECTION_HOLD_MS = 15000;
let selectedAt = -Infinity;
document.addEventListener("selectionchange", () => selectedAt = performance.now());

export const byId = id => document.getElementById(id);
const present = nodes => nodes.flat(Infinity).filter(node => node !== false && node !== null && node !== undefined);

// h("td.dim", {title}, child, ...), where the attributes are optional.
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const element = SVG_TAGS.has(tag) ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  for (const [name, value] of Object.entries(rest[0]?.constructor === Object ? rest.shift() : {})) {
    element.setAttribute(name, value);
  }
  element.append(...present(rest));
  return element;
}

// Selected text holds still long enough to be copied, but a forgotten selection freezes nothing.
const isHeld = node => performance.now() - selectedAt < SELECTION_HOLD_MS && !getSelection().isCollapsed &&
  getSelection().containsNode(node, true);

function update(old, fresh) {
  if (old.nodeType === Node.TEXT_NODE) {
    if (old.data !== fresh.data && !isHeld(old)) old.data = fresh.data;
    return;
  }
  for (const {name} of [...old.attributes]) {
    if (!fresh.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  }
  for (const {name, value} of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  show(old, [...fresh.childNodes]);
}

// Gives `parent` these children, keeping the nodes that it has, and with them selection, focus and scrolling.
export function show(parent, ...children) {
  const identity = node => `${node.nodeName} ${node.dataset?.key}`;
  const spare = [...parent.childNodes];
  const nodes = present(children).map(child => {
    const fresh = child instanceof Node ? child : new Text(child);
    const index = spare.findIndex(old => identity(old) === identity(fresh));
    if (index < 0) return fresh;
    const [old] = spare.splice(index, 1);
    update(old, fresh);
    return old;
  });
  spare.forEach(node => node.remove());
  nodes.forEach((node, i) => parent.childNodes[i] === node || parent.insertBefore(node, parent.childNodes[i]));
}
