// Draws the layered picture of a small rule set. Its layout comes with the data.

/** The width of a character in a box's first line, and in the smaller ones below it. */
const LETTER = 7.9;
const SMALL_LETTER = 6.6;
const BOX_PADDING = 9;
/** A picture shrinks so far to fit the window, and then scrolls. */
const LEAST_SCALE = 0.8;

const svg = (name, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", name), attributes, children);

function shortened(text, letters) {
  const characters = [...text];
  return characters.length > letters ? `${characters.slice(0, letters - 1).join("")}…` : text;
}

function arrowhead(kind) {
  const geometry = { viewBox: "0 0 8 8", refX: 8, refY: 4, markerWidth: 8, markerHeight: 8, markerUnits: "userSpaceOnUse", orient: "auto" };
  return svg("marker", { id: kind, class: kind, ...geometry }, svg("path", { d: "M0,0 L8,4 L0,8 z" }));
}

function drawLink({ from, to, kind, route: [start, ...curves] }) {
  const attributes = { class: `link ${kind}`, "marker-end": `url(#${kind})`, d: `M${start} C${curves.join(" ")}` };
  return svg("path", attributes, svg("title", {}, `${rules[from].title} ${KINDS[kind].verb} ${rules[to].title}`));
}

function boxClass(rule) {
  const repeats = rule.steps.some((step) => step.repeat);
  return ["node", repeats && "repeats", rule.run?.fired === false && "idle"].filter(Boolean).join(" ");
}

function drawBox(rule, [x, y], [width, height], { point, choose }) {
  const room = width - 2 * BOX_PADDING;
  const onkeydown = (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    choose(rule);
  };
  const attributes = {
    class: boxClass(rule),
    transform: `translate(${x - width / 2},${y - height / 2})`,
    tabindex: 0,
    role: "button",
    onclick: () => choose(rule),
    onkeydown,
    onmouseenter: () => point(rule),
    onfocus: () => point(rule),
    onmouseleave: () => point(),
    onblur: () => point(),
  };
  return svg("g", attributes,
    svg("title", {}, `${rule.head}\n${rule.title}`),
    svg("rect", { class: "frame", width, height, rx: 6 }),
    svg("text", { class: "name", x: BOX_PADDING, y: 19 }, shortened(rule.head, Math.floor(room / LETTER))),
    svg("text", { class: "muted", x: BOX_PADDING, y: 36 }, shortened(rule.shortTitle, Math.floor(room / SMALL_LETTER))),
    svg("text", { class: "muted", x: BOX_PADDING, y: 53 }, stepLabel(rule)),
    rule.run && svg("text", { class: "muted", x: width - BOX_PADDING, y: 53, "text-anchor": "end" }, outcome(rule)));
}

function legend(kinds, ...more) {
  const entries = Object.entries(KINDS).filter(([kind]) => kinds.includes(kind));
  return html("p", { class: "legend muted" }, entries.map(([kind, { verb }]) => html("span", {}, html("i", { class: kind }), verb)), more);
}

/** `choose` is called with the rule that is clicked. The element's method `mark` shows which rules were found. */
function drawPicture({ size: [width, height], boxSize, centres, links }, choose) {
  const paths = links.map(drawLink);
  const point = (rule) => {
    root.classList.toggle("pointing", Boolean(rule));
    links.forEach(({ from, to }, position) => paths[position].classList.toggle("near", [from, to].includes(rule?.position)));
  };
  const boxes = rules.map((rule) => drawBox(rule, centres[rule.position], boxSize, { point, choose }));
  const style = `max-width: ${width}px; min-width: ${LEAST_SCALE * width}px`;
  const root = svg("svg", { viewBox: `0 0 ${width} ${height}`, style, role: "group", "aria-label": "Dependencies" },
    Object.keys(KINDS).map(arrowhead), paths, boxes);

  const element = html("div", {},
    html("div", { class: "picture" }, root),
    legend(links.map((each) => each.kind),
      steps.some((step) => step.repeat) && html("span", {}, html("b", { class: "repeats" }), "repeats"),
      html("span", {}, "Point at a rule for its links, or choose it for its text.")));
  element.mark = (isFound) => boxes.forEach((box, position) => box.classList.toggle("found", isFound(rules[position])));
  return element;
}
