// What both pages share. Strings become text nodes or attribute values, and never markup.

const data = JSON.parse(document.getElementById("data").textContent);
const main = document.querySelector("main");

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false) element.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) if (child) element.append(child);
  return element;
}

const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const muted = (...children) => html("span", { class: "muted" }, children);
const number = (value) => value.toLocaleString("en");
const count = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;

const TOKEN = new RegExp(
  [
    /(?<literal>"""[^]*?"""|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|(?:\d+(?:\.\d+)?|true|false)(?![\w:]))/,
    /(?<iri><[^\s<>]*>|(?:\p{L}[\p{L}\w-]*)?:[\p{L}\w%-]*)/u,
    /(?<variable>[?$][\p{L}\w]+)/u,
    /(?<comment>#.*)/,
    /(?<keyword>[\p{L}\w]+)/u,
  ].map((part) => part.source).join("|"),
  "gu",
);

/** Colours SRL or SPARQL, and marks the tokens that hold one of the `sought` words. */
function highlighted(text, sought = []) {
  const code = html("code");
  let end = 0;
  for (const match of text.matchAll(TOKEN)) {
    const kind = Object.keys(match.groups).find((name) => match.groups[name]);
    const isHit = sought.some((word) => match[0].toLowerCase().includes(word));
    if (kind === "iri" && !isHit) continue;
    code.append(text.slice(end, match.index), html("span", { class: isHit ? `${kind} hit` : kind }, match[0]));
    end = match.index + match[0].length;
  }
  code.append(text.slice(end));
  return code;
}

/** A `details` element whose contents are made when it is first opened. */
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

/** The elements for the first of many items, and a button for more. */
function paged(items, render, size = 100) {
  if (items.length <= size) return items.map(render);
  const showMore = ({ target }) => {
    const next = paged(items.slice(size), render, size);
    target.replaceWith(...next);
    next[0].querySelector("summary, a")?.focus();
  };
  const more = html("button", { onclick: showMore }, `Show more (${number(items.length - size)} left)`);
  return [...items.slice(0, size).map(render), more];
}

function listing(caption, text, sought) {
  const pre = html("pre", { tabindex: 0 }, highlighted(text.trimEnd(), sought));
  const copy = async ({ target }) => {
    try {
      await navigator.clipboard.writeText(text);
      target.textContent = "Copied";
    } catch {
      getSelection().selectAllChildren(pre);
      target.textContent = "Selected";
    }
    setTimeout(() => (target.textContent = "Copy"), 1500);
  };
  requestAnimationFrame(() => (pre.scrollTop = (pre.querySelector(".hit")?.offsetTop ?? 0) - pre.clientHeight / 2));
  return html("figure", {}, html("figcaption", {}, caption, html("button", { onclick: copy }, "Copy")), pre);
}

const besideSparql = (rule, sought) =>
  html("div", { class: "pair" }, listing("Rule", rule.text, sought), listing("SPARQL", rule.sparql, sought));

function reveal(card) {
  card.unfold().scrollIntoView({ block: "start" });
  card.firstChild.focus({ preventScroll: true });
}
