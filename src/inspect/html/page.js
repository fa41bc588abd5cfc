// The elements that all pages are made of. Strings become text nodes or attribute values, and never markup.

const data = JSON.parse(document.getElementById("data").textContent);
const main = document.querySelector("main");

/** An attribute whose name starts with `on` is a listener. Children may be nested in arrays, and false ones are left out. */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false) element.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) {
    if (child) element.append(child);
  }
  return element;
}

const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const muted = (...children) => html("span", { class: "muted" }, children);
const tag = (text, style = "") => html("span", { class: `tag ${style}` }, text);
const number = (value) => value.toLocaleString("en");
const count = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;
const sum = (items, amount) => items.reduce((total, item) => total + amount(item), 0);

/** A `details` element whose contents are made when it is first opened, which its method `unfold` does at once. */
function folded(attributes, summary, contents) {
  const details = html("details", attributes, html("summary", {}, summary));
  details.unfold = () => {
    if (details.children.length === 1) details.append(html("div", {}, contents()));
    details.open = true;
    return details;
  };
  details.addEventListener("toggle", () => details.open && details.unfold());
  return details;
}

/** The elements for the first of many items, and a button that adds more. Its method `expand` does so too. */
function paged(items, render, firstSize = 100, laterSize = 100) {
  const elements = items.slice(0, firstSize).flatMap((item) => render(item));
  const rest = items.slice(firstSize);
  if (rest.length === 0) return elements;

  const label = rest.length <= laterSize ? `Show ${number(rest.length)} more` : `Show ${laterSize} of ${number(rest.length)} more`;
  const more = html("button", { class: "more", onclick: () => focusOn(more.expand()) }, label);
  more.expand = () => {
    const next = paged(rest, render, laterSize, laterSize);
    more.replaceWith(...next);
    return next[0];
  };
  return [...elements, more];
}

/** Moves the focus to an element or, if it cannot take it, to its first link or summary. */
function focusOn(element) {
  const FOCUSABLE = "a, summary, [tabindex]";
  const target = element.matches(FOCUSABLE) ? element : element.querySelector(FOCUSABLE);
  if (!target) element.tabIndex = -1;
  (target ?? element).focus({ preventScroll: true });
}

function reveal(element) {
  element.scrollIntoView({ block: "start" });
  focusOn(element);
}

/** Controls that stay at the top. The page keeps clear of them when it scrolls to the focus. */
function toolbar(...controls) {
  const bar = html("div", { class: "toolbar" }, controls);
  const noteHeight = () => document.documentElement.style.setProperty("--toolbar", `${bar.offsetHeight}px`);
  new ResizeObserver(noteHeight).observe(bar);
  return bar;
}

function menu(label, choices, onchange) {
  const options = Object.entries(choices).map(([value, text]) => html("option", { value }, text));
  return html("select", { "aria-label": label, onchange }, options);
}

/** The key `/` goes to it. */
function searchField(placeholder, oninput) {
  const field = html("input", { type: "search", "aria-label": "Search", placeholder: `${placeholder}  ( / )`, oninput });
  addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target === field) return;
    event.preventDefault();
    field.focus();
  });
  return field;
}

function warnings() {
  /** A message has its code between backticks. */
  const withCode = (text) => text.split(/`([^`]*)`/).map((part, position) => (position % 2 ? html("code", {}, part) : part));
  const WARNINGS_SHOWN = 5;
  const card = ({ code, message, help, text }) => {
    const summary = html("span", { class: "label" }, html("b", {}, `Warning ${code}: `), withCode(message), help && muted("\n", withCode(help)));
    return folded({ class: "card warning" }, summary, () => html("pre", {}, text));
  };
  return html("div", {}, paged(data.warnings, card, WARNINGS_SHOWN));
}
