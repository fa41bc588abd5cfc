// The rules of an explanation: who reads whom, and which of them a search finds.

/** The words for each kind of link: from the writer to the reader, and for a rule's lists of either. */
const KINDS = {
  positive: { verb: "feeds", sources: "Reads", readers: "Is read by" },
  optional: { verb: "is optional for", sources: "Reads optionally", readers: "Is read optionally by" },
  aggregate: { verb: "is aggregated by", sources: "Aggregates", readers: "Is aggregated by" },
  negative: { verb: "is negated by", sources: "Negates", readers: "Is negated by" },
};

const { rules, steps } = data;
const hasRun = rules.some((rule) => rule.run);

rules.forEach((rule, position) => {
  const prefixes = new Map([...Object.entries(data.prefixes), ...prefixesOf(rule.sparql)]);
  Object.assign(rule, { position, prefixes, steps: [], readers: {} });
});
for (const rule of rules) {
  for (const [kind, sources] of Object.entries(rule.sources)) {
    for (const source of sources) (rules[source].readers[kind] ??= []).push(rule.position);
  }
}
steps.forEach((step, position) => {
  step.number = position + 1;
  for (const rule of step.rules) rules[rule].steps.push(step);
});

/** Each distinct pair of a prefix and its namespace. */
const declarations = [...new Map(rules.flatMap((rule) => [...rule.prefixes]).map((pair) => [pair.join(" "), pair])).values()];

/** A table stands for many written rules, and the `DATA` blocks for none. */
const writtenRules = (rule) => rule.folded.length || Number(!rule.isData);
const idleRules = (rule) => (rule.folded.length > 0 ? sum(rule.folded, (row) => Number(row.fired === false)) : Number(rule.run?.fired === false));

/** The rules on one side of a rule, which is `sources` or `readers`, each with the kind of its link. */
function neighbours(rule, side) {
  // A long list is cut, so the rarer kinds come first, and of each kind the rules that fired.
  const kinds = Object.keys(KINDS).reverse();
  const isIdle = (other) => Number(other.run?.fired === false);
  return kinds.flatMap((kind) => {
    const others = (rule[side][kind] ?? []).map((position) => rules[position]);
    return others.sort((left, right) => isIdle(left) - isIdle(right)).map((other) => ({ kind, rule: other }));
  });
}

/** The rows of a table are searched one by one, so they are left out of the text that they share. */
function searchableRule(rule) {
  const TABLE_ROW = /^ +\(.*\)\n/gm;
  const query = rule.sparql.replace(DECLARATION, "");
  const shared = rule.folded.length > 0 ? query.replace(TABLE_ROW, "") : query;
  return searchable([rule.title, rule.order ?? "", rule.text, shared].join("\n"), rule.prefixes);
}

/** Undefined unless a rule is found. Otherwise it has the `rows` of a table that are, and the number of `written` rules. */
function find(rule, search, onlyIdle) {
  if (search.words.length > 0) rule.searchable ??= searchableRule(rule);
  if (rule.folded.length === 0) {
    const isFound = search.finds(rule.searchable) && !(onlyIdle && rule.run.fired);
    return isFound ? { rows: [], written: writtenRules(rule) } : undefined;
  }
  const rows = rule.folded.filter((row) => {
    if (search.words.length > 0) row.searchable ??= searchable([row.rule, ...row.classes, row.object].join(" "), rule.prefixes);
    return search.finds(rule.searchable, row.searchable) && !(onlyIdle && row.fired);
  });
  return rows.length > 0 ? { rows, written: rows.length } : undefined;
}

function stepLabel(rule) {
  const numbers = rule.steps.map((step) => step.number);
  return numbers.length === 1 ? `Step ${numbers[0]}` : `Steps ${numbers.join(", ")}`;
}

/** What a rule did, in a few words. */
function outcome({ run }) {
  if (!run.fired) return "never fired";
  return run.inferred === 0 && run.hidden > 0 ? `${number(run.hidden)} hidden` : `${number(run.inferred)} new`;
}
