// Draws the boxes of steps from left to right. A large box has two columns of nodes, with its own links between them.

/** The width of a character in a node's label, and in the smaller line below it. */
const [LETTER, SMALL_LETTER] = [7.9, 6.8];
const LONGEST_LABEL = Math.max(0, ...data.picture.nodes.map((node) => [...node.label].length));
const NODE = { height: 46, gap: 10, padding: 10 };
NODE.width = 2 * NODE.padding + LETTER * Math.min(32, Math.max(19, LONGEST_LABEL));
const BOX = { padding: 12, heading: 34, gap: 16, aisle: 190, loops: 40 };
const COLUMN_GAP = 44;
/** Links that skip a column run below all boxes. */
const LANE = { gap: 10, most: 6 };
const MOST_IN_ONE_COLUMN = 5;
const KINDS = { positive: "feeds", negative: "is negated by", aggregate: "is aggregated by" };

const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Cuts a text to the width of a node, less so many letters. */
function shortened(text, letter, taken = 0) {
  const [characters, most] = [[...text], Math.round((NODE.width - 2 * NODE.padding) / letter) - taken];
  return characters.length > most ? `${characters.slice(0, most - 1).join("")}…` : text;
}

/** Gives each box and node its place, and returns the size of the whole. */
function layOut({ boxes, nodes, links }) {
  const columns = [];
  boxes.forEach((box, at) => {
    box.members = nodes.filter((node) => node.box === at);
    box.links = links.filter((link) => nodes[link.from].box === at && nodes[link.to].box === at).length;
    const isWide = box.links > 0 && box.members.length > MOST_IN_ONE_COLUMN;
    box.rows = Math.ceil(box.members.length / (isWide ? 2 : 1));
    box.width = 2 * BOX.padding + NODE.width + (isWide ? BOX.aisle + NODE.width : box.links ? BOX.loops : 0);
    box.height = BOX.heading + box.rows * (NODE.height + NODE.gap) - NODE.gap + BOX.padding;
    (columns[box.column] ??= []).push(box);
  });
  const heightOf = (column) => column.reduce((sum, box) => sum + box.height + BOX.gap, -BOX.gap);
  const height = Math.max(0, ...columns.filter(Boolean).map(heightOf));
  let x = 0;
  for (const column of columns.filter(Boolean)) {
    let y = (height - heightOf(column)) / 2;
    const next = x + Math.max(...column.map((box) => box.width)) + COLUMN_GAP;
    for (const box of column) {
      Object.assign(box, { x, y, next });
      box.members.forEach((node, at) => {
        node.isRight = at >= box.rows;
        node.x = x + BOX.padding + (node.isRight ? NODE.width + BOX.aisle : 0);
        node.y = y + BOX.heading + (at % box.rows) * (NODE.height + NODE.gap);
      });
      y += box.height + BOX.gap;
    }
    x = next;
  }
  const long = links.filter((link) => boxes[nodes[link.to].box].x > boxes[nodes[link.from].box].next);
  long.forEach((link, at) => (link.lane = height + LANE.gap * (1 + (at % LANE.most))));
  return { width: Math.max(0, x - COLUMN_GAP), height: height + LANE.gap * Math.min(long.length, LANE.most) };
}

/** Links leave a node above its middle, and arrive below it. */
function curve(from, to, box) {
  const isInner = from.box === to.box;
  const port = (node, faceRight, offset) => ({
    x: node.x + (faceRight ? NODE.width : 0),
    y: node.y + NODE.height / 2 + (isInner ? offset : 0),
    way: faceRight ? 1 : -1,
  });
  const [start, end] = [port(from, !isInner || !from.isRight, -9), port(to, isInner && !to.isRight, 9)];
  const room = box.rows < box.members.length ? BOX.aisle / 2 : BOX.loops + BOX.padding;
  const bend = start.way === end.way ? Math.min(room, 34 + Math.abs(end.y - start.y) / 5) : Math.max(40, (end.x - start.x) * start.way / 2);
  return `M${start.x},${start.y} C${start.x + start.way * bend},${start.y} ${end.x + end.way * bend},${end.y} ${end.x},${end.y}`;
}

/** Goes down in the gap after its column, along its lane, and up in the gap before the other's. */
function detour(from, to, lane, boxes) {
  const [start, end] = [from, to].map((node) => node.y + NODE.height / 2);
  const [down, up, turn] = [boxes[from.box].next - COLUMN_GAP / 2, boxes[to.box].x - COLUMN_GAP / 2, BOX.padding];
  return `M${from.x + NODE.width},${start} H${down - turn} q${turn},0 ${turn},${turn} V${lane - turn} q0,${turn} ${turn},${turn}
    H${up - turn} q${turn},0 ${turn},${-turn} V${end + turn} q0,${-turn} ${turn},${-turn} H${to.x}`;
}

function drawBox({ x, y, width, height, label, repeat }) {
  return svg("g", { class: repeat ? "box repeats" : "box" },
    svg("rect", { x, y, width, height, rx: 10 }),
    svg("text", { x: x + BOX.padding, y: y + 22 }, label));
}

function drawLink(link, { boxes, nodes }) {
  const [from, to] = [nodes[link.from], nodes[link.to]];
  const box = boxes[to.box];
  const isTangled = from.box === to.box && box.links > 2 * box.members.length;
  const attributes = { class: `link ${link.kind}${isTangled ? " tangled" : ""}`, "marker-end": `url(#${link.kind})` };
  return (link.element = svg("path", { ...attributes, d: link.lane ? detour(from, to, link.lane, boxes) : curve(from, to, box) },
    svg("title", {}, `${from.label} ${KINDS[link.kind]} ${to.label}`)));
}

function drawNode(node, most, { point, choose }) {
  const result = node.run && (node.run.fired ? `${number(node.run.inferred)} new` : "never fired");
  const onkeydown = (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    choose(node);
  };
  const attributes = {
    class: node.run?.fired === false ? "node idle" : "node", transform: `translate(${node.x},${node.y})`, tabindex: 0, role: "button",
    onclick: () => choose(node), onkeydown,
    onmouseenter: () => point(node), onfocus: () => point(node), onmouseleave: () => point(), onblur: () => point(),
  };
  return (node.element = svg("g", attributes,
    svg("title", {}, `${node.label}\n${node.detail}`),
    svg("rect", { class: "frame", width: NODE.width, height: NODE.height, rx: 6 }),
    svg("text", { class: "name", x: NODE.padding, y: 18 }, shortened(node.label, LETTER)),
    svg("text", { class: "muted", x: NODE.padding, y: 35 }, shortened(node.detail, SMALL_LETTER, result ? result.length + 1 : 0)),
    result && svg("text", { class: "muted", x: NODE.width - NODE.padding, y: 35, "text-anchor": "end" }, result),
    node.run?.inferred > 0 &&
      svg("rect", { class: "share", x: NODE.padding, y: 40, height: 3, rx: 1.5, width: Math.max(3, (NODE.width - 2 * NODE.padding) * node.run.inferred / most) })));
}

/** `choose` is called with the node that is clicked. */
function drawPicture(picture, choose) {
  const { width, height } = layOut(picture);
  const { boxes, nodes, links } = picture;
  const point = (node) => {
    root.classList.toggle("pointing", Boolean(node));
    for (const link of links) link.element.classList.toggle("near", nodes[link.from] === node || nodes[link.to] === node);
  };
  const marker = (kind) => svg("marker", {
    id: kind, class: kind, viewBox: "0 0 8 8", refX: 8, refY: 4, markerWidth: 8, markerHeight: 8, markerUnits: "userSpaceOnUse", orient: "auto",
  }, svg("path", { d: "M0,0 L8,4 L0,8 z" }));
  const most = Math.max(...nodes.map((node) => node.run?.inferred ?? 0));
  // It shrinks a little to fit the window, and then scrolls.
  const style = `max-width: ${width + 4}px; min-width: ${0.7 * width}px`;
  const root = svg("svg", { viewBox: `-2 -2 ${width + 4} ${height + 4}`, style, role: "group", "aria-label": "Dependencies" },
    Object.keys(KINDS).map(marker), boxes.map(drawBox), links.map((link) => drawLink(link, picture)),
    nodes.map((node) => drawNode(node, most, { point, choose })));
  const used = Object.entries(KINDS).filter(([kind]) => links.some((link) => link.kind === kind));
  const legend = used.map(([kind, words]) => html("span", {}, html("i", { class: kind }), words));
  return [
    html("div", { class: "picture" }, root),
    html("p", { class: "legend muted" }, legend, html("span", {}, "Point at a node for its links, or choose it for its rules.")),
  ];
}
