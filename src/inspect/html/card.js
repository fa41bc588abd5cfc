// The card of one rule: its text beside its SPARQL, its neighbours, and what it did.

/** So many rules are named at first in a list of neighbours, or of a table's rules. */
const NAMED = 8;

const totals = {
  inferred: sum(rules, (rule) => rule.run?.inferred ?? 0),
  hidden: sum(rules, (rule) => rule.run?.hidden ?? 0),
  seconds: sum(rules, (rule) => rule.run?.seconds ?? 0),
};

function duration(seconds) {
  if (seconds >= 1) return `${seconds.toFixed(2)} s`;
  return `${(1000 * seconds).toFixed(seconds < 0.001 ? 2 : 1)} ms`;
}

/** A figure of a run, and its share of the total. */
function bar(label, run, figure, colour) {
  const LEAST_PERCENT = 2;
  const percent = run[figure] > 0 ? Math.max(LEAST_PERCENT, (100 * run[figure]) / totals[figure]) : 0;
  return html("span", { class: "bar" }, html("span", {}, label), html("i", { style: `--fill: var(--${colour}); --share: ${percent}%` }));
}

function figures(rule) {
  const { run } = rule;
  const idle = idleRules(rule);
  return [
    idle > 0 && tag(run.fired ? `${number(idle)} never fired` : "never fired"),
    run.hidden > 0 && tag(`${number(run.hidden)} hidden`),
    run.warning && tag("slow join", "bad"),
    html("span", { class: "bars" }, bar(`${number(run.inferred)} new`, run, "inferred", "accent"), bar(duration(run.seconds), run, "seconds", "time")),
  ];
}

function neighbourLists(rule, follow) {
  const name = (position) => link({ rule: position }, follow, {}, position === rule.position ? "itself" : rules[position].title);
  return ["sources", "readers"].flatMap((side) =>
    Object.entries(KINDS).map(([kind, words]) => {
      // A rule that reads itself says so once.
      const others = (rule[side][kind] ?? []).filter((position) => side === "sources" || position !== rule.position);
      return others.length > 0 && html("p", { class: "names" }, muted(words[side]), paged(others, name, NAMED));
    }));
}

function joinTable({ joins, warning }) {
  const row = (cellName, cells) => html("tr", {}, cells.map((cell) => html(cellName, {}, cell)));
  return [
    warning && html("p", { class: "bad" }, warning),
    joins.length > 0 && html("table", {},
      row("th", ["Join order", "Method", "Solutions"]),
      joins.map((join) => row("td", [highlighted(join.elements.join(" & ")), join.method, number(join.solutions)]))),
  ];
}

function tableRules(rule, rows, isHit) {
  const line = (row) => html("p", { class: "folded" },
    highlighted(`${row.classes.join(", ")} → ${row.object}`, isHit), " ", muted(row.rule), " ", row.fired === false && tag("never fired"));
  const all = count(rule.folded.length, "rule");
  const heading = rows.length < rule.folded.length ? `${number(rows.length)} of the table's ${all}:` : `The table's ${all}:`;
  return [html("p", { class: "muted" }, heading), paged(rows, line, NAMED)];
}

/** `rows` are those of a table that the search has found. `follow` is called with the state of a link that is clicked. */
function ruleCard(rule, { rows, search, follow, hasSurroundings }) {
  const isHit = search.marker(rule.prefixes);
  const summary = [
    html("span", { class: "label" }, highlighted(rule.head), " ", muted(`${rule.title} · ${stepLabel(rule)}`)),
    rule.order && tag(rule.order),
    rule.run && figures(rule),
  ];
  const when = (step) => html("p", {}, muted(`Step ${step.number} ${step.repeat ? "repeats" : "runs once"}: `), step.reason);
  return folded({ class: "card rule" }, summary, () => [
    rows.length > 0 && tableRules(rule, rows, isHit),
    besideSparql(rule, isHit),
    rule.steps.map(when),
    rule.afresh && html("p", { class: "muted" }, `To keep it current, each change runs it afresh, since ${rule.afresh}.`),
    rule.run?.rounds > 1 && html("p", { class: "muted" }, `It ran in ${count(rule.run.rounds, "round")}.`),
    neighbourLists(rule, follow),
    hasSurroundings && html("p", {}, link({ rule: rule.position }, follow, {}, "Show its surroundings")),
    rule.run && joinTable(rule.run),
  ]);
}
