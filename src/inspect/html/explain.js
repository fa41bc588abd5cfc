// The page of `explain`: the picture, and the rules by step, with a search.

/** So few rules are shown unfolded. */
const FEW = 6;
const READINGS = { positive: "Reads", negative: "Negates", aggregate: "Aggregates" };

const { rules, steps, picture } = data;
const hasRun = rules.some((rule) => rule.run);
const duration = (seconds) => (seconds >= 1 ? `${seconds.toFixed(2)} s` : `${(1000 * seconds).toFixed(seconds < 0.001 ? 2 : 1)} ms`);

const written = (members) => [...members].reduce((all, rule) => all + rule.written, 0);

function total(members) {
  const sum = (key) => members.reduce((all, rule) => all + rule.run[key], 0);
  return hasRun ? { inferred: sum("inferred"), seconds: sum("seconds"), fired: members.some((rule) => rule.run.fired) } : null;
}

rules.forEach((rule, at) => Object.assign(rule, { at, words: `${rule.title}\n${rule.text}\n${rule.sparql}`.toLowerCase() }));
for (const node of picture.nodes) {
  node.members = node.rules.map((at) => rules[at]);
  node.detail ??= count(written(node.members), "rule");
  node.run = total(node.members);
}
const whole = total(rules);
const idle = written(rules.filter((rule) => rule.run?.fired === false));

const search = html("input", { type: "search", placeholder: "Search the rules and their SPARQL  ( / )", "aria-label": "Search", oninput: show });
const order = html("select", { "aria-label": "Order", onchange: show },
  Object.entries({ "": "By step", seconds: "Slowest first", inferred: "Most triples first" })
    .map(([value, label]) => html("option", { value }, label)));
const onlyIdle = html("input", { type: "checkbox", onchange: show });
const status = html("span", { class: "muted", role: "status" });
const clear = html("button", { onclick: () => narrow(null) }, "Show all");
const list = html("div");
/** The rules of the node or link that was chosen. */
let chosen = null;
let sought = [];

function narrow(members) {
  [chosen, search.value, onlyIdle.checked] = [members, "", false];
  show();
  if (members) list.querySelector("summary").focus();
  else search.focus({ preventScroll: true });
}

function bars(run) {
  if (!run) return null;
  const bar = (label, key, colour) => {
    const share = run[key] > 0 ? Math.max(2, 100 * run[key] / whole[key]) : 0;
    return html("span", { class: "bar" }, html("span", {}, label), html("i", { style: `--fill: var(--${colour}); --share: ${share}%` }));
  };
  return [
    !run.fired && html("span", { class: "tag" }, "never fired"),
    run.warning && html("span", { class: "tag bad" }, "cross product"),
    bar(`${number(run.inferred)} new`, "inferred", "accent"),
    bar(duration(run.seconds), "seconds", "time"),
  ];
}

function readings(rule) {
  const link = (at) => html("a", { href: "#", onclick: (event) => (event.preventDefault(), narrow([rules[at]])) },
    at === rule.at ? "itself" : rules[at].title);
  return rule.reads.map(({ kind, from, more }) => html("p", {},
    muted(`${READINGS[kind]} `), from.map((at, position) => [position > 0 && ", ", link(at)]), more > 0 && muted(` and ${number(more)} more`)));
}

function joins(run) {
  const row = (join) => html("tr", {},
    [highlighted(join.elements.join(" & ")), join.method, number(join.solutions)].map((cell) => html("td", {}, cell)));
  return [
    run.warning && html("p", { class: "bad" }, run.warning),
    run.joins.length > 0 &&
      html("table", {}, html("tr", {}, ["Join order", "Method", "Solutions"].map((name) => html("th", {}, name))), run.joins.map(row)),
  ];
}

function ruleCard(rule, isOpen) {
  const { repeat, reason } = steps[rule.step];
  const summary = [html("span", { class: "label" }, highlighted(rule.head), " ", muted(rule.title)), bars(rule.run)];
  const card = folded({ class: "card rule" }, summary, () => [
    besideSparql(rule, sought),
    html("p", {}, muted(`Step ${rule.step + 1} ${repeat ? "repeats" : "runs once"}: `), reason,
      rule.run && repeat && muted(` (${count(rule.run.rounds, "round")})`)),
    readings(rule),
    rule.run && joins(rule.run),
  ]);
  return isOpen ? card.unfold() : card;
}

function nodeCard(node, members, isOpen) {
  if (node.members.length === 1) return ruleCard(members[0], isOpen);
  const summary = [html("span", { class: "label" }, html("code", {}, node.label), " ", muted(count(written(members), "rule"))), bars(total(members))];
  const card = folded({ class: "card" }, summary, () => paged(members, (rule) => ruleCard(rule, isOpen)));
  return isOpen || chosen ? card.unfold() : card;
}

function show() {
  sought = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  const fits = (rule) => sought.every((word) => rule.words.includes(word)) && !(onlyIdle.checked && rule.run.fired);
  const found = new Set((chosen ?? rules).filter(fits));
  const isOpen = found.size <= FEW;
  status.textContent = found.size === rules.length ? "" : `${number(written(found))} of ${count(written(rules), "rule")}`;
  clear.hidden = !chosen && found.size === rules.length;
  for (const node of picture.nodes) {
    node.found = node.members.filter((rule) => found.has(rule));
    node.element.classList.toggle("faded", node.found.length === 0);
    node.element.setAttribute("aria-pressed", chosen === node.members);
  }
  const section = (box) => {
    const nodes = box.members.filter((node) => node.found.length > 0);
    return nodes.length > 0 && [html("h3", {}, box.label), nodes.map((node) => nodeCard(node, node.found, isOpen))];
  };
  const ranked = () => [...found].sort((a, b) => b.run[order.value] - a.run[order.value]);
  list.replaceChildren();
  fill(list, {}, order.value ? paged(ranked(), (rule) => ruleCard(rule, isOpen)) : picture.boxes.map(section));
}

const facts = [`${count(written(rules), "rule")} in ${count(steps.length, "step")}`];
if (written(rules) > rules.length) facts.push(`run as ${number(rules.length)} queries, since similar rules share a table`);
if (hasRun) facts.push(`${count(whole.inferred, "new triple")} in ${duration(whole.seconds)}`);
if (idle) facts.push(`${number(idle)} never fired`);
document.title = `${data.title} · sparule explain`;
fill(main, {}, [
  html("h1", {}, data.title),
  html("p", { class: "muted" }, facts.join(" · ")),
  html("h2", {}, "Dependencies"),
  drawPicture(picture, (node) => narrow(chosen === node.members ? null : node.members)),
  html("h2", {}, "Rules"),
  html("div", { class: "toolbar" }, search, hasRun && [order, html("label", {}, onlyIdle, " Never fired")], status, clear),
  list,
]);
show();

addEventListener("keydown", (event) => {
  if (event.key === "Escape") narrow(null);
  if (event.key !== "/" || event.target === search) return;
  event.preventDefault();
  search.focus();
});
