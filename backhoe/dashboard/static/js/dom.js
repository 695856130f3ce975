// Builds elements. Whatever is not an element goes in as text, so a name can never become markup.

export const byId = (id) => document.getElementById(id);

export function html(tag, attributes = {}, ...children) {
  return fill(set(document.createElement(tag), attributes), ...children);
}

export function svg(tag, attributes = {}, ...children) {
  return fill(set(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes), ...children);
}

export function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value === null || value === undefined) element.removeAttribute(name);
    else if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
  }
  return element;
}

/** Replace the children. Lists are flattened, and false, null and undefined are left out. */
export function fill(element, ...children) {
  const focused = element.contains(document.activeElement) && document.activeElement.dataset.focus;
  if (element.firstChild) element.replaceChildren();
  for (const child of children.flat(Infinity)) {
    if (child !== false && child !== null && child !== undefined) element.append(child);
  }
  // Drawing again must not throw a keyboard user back to the top of the page.
  if (focused) element.querySelector(`[data-focus="${CSS.escape(focused)}"]`)?.focus({ preventScroll: true });
  return element;
}

/** Makes a long list of buttons one stop for Tab, with the arrow keys moving inside it. */
export function arrowsWithin(list) {
  list.tabIndex = 0;
  list.addEventListener("keydown", (event) => {
    const way = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!way) return;
    const buttons = [...list.querySelectorAll("button")];
    buttons[buttons.indexOf(event.target) + way]?.focus();
    event.preventDefault();
  });
}

/** Gives a function that says whether its arguments differ from those of its last call. */
export function changes() {
  let last = null;
  return (...now) => {
    const changed = !last || now.some((value, at) => value !== last[at]);
    last = now;
    return changed;
  };
}
