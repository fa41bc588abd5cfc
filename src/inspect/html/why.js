// The page of `why`: a proof that unfolds, or where each rule fails, and then the rules that it names.

/** How many steps one press of the button unfolds. A proof that shares steps is exponentially large as a tree. */
const MOST_UNFOLDED = 300;
const SOURCES = { input: "input", data: "DATA" };
const NOTES = { conditions: "holds", absent: "no match", not_replayed: "not replayed: it has a random or new value" };

const { steps, failures, rules } = data;
const cards = new Map(Object.entries(rules).map(([at, rule]) =>
  [Number(at), folded({ class: "card", id: `rule-${at}` }, html("span", { class: "label" }, rule.title), () => besideSparql(rule))]));

function application({ rule, bindings }) {
  const onclick = (event) => (event.preventDefault(), reveal(cards.get(rule)));
  return [html("a", { href: `#rule-${rule}`, onclick }, rules[rule].title), bindings && [muted(" with "), highlighted(bindings)]];
}

const leaf = (text, tag) => html("div", { class: "leaf" }, highlighted(text), " ", html("span", { class: "tag" }, tag));

function branch(at) {
  const step = steps[at];
  if (!step.by) return leaf(step.triple, SOURCES[step.source]);
  return folded({}, highlighted(step.triple), () => [
    html("p", {}, muted("by "), application(step.by)),
    paged(step.premises, branch),
    Object.entries(NOTES).map(([key, tag]) => step[key].map((text) => leaf(text, tag))),
  ]);
}

const tree = html("div", { class: "proof" }, steps.length > 0 && branch(0));

function unfoldAll() {
  for (let left = MOST_UNFOLDED, level; left > 0 && (level = [...tree.querySelectorAll("details:not([open])")]).length > 0; left -= level.length) {
    level.slice(0, left).forEach((details) => details.unfold());
  }
}

function proof() {
  const given = steps.filter((step) => !step.by).length;
  const foldAll = () => tree.querySelectorAll("details details").forEach((details) => (details.open = false));
  tree.querySelector("details")?.unfold();
  return [
    html("p", { class: "muted" }, steps[0].by ? `It follows from ${count(given, "given triple")}, in ${count(steps.length - given, "step")}.` : "It is given."),
    steps[0].by && html("div", { class: "toolbar" }, html("button", { onclick: unfoldAll }, "Unfold all"), html("button", { onclick: foldAll }, "Fold all")),
    tree,
  ];
}

function absence() {
  const failure = ({ by, element, reason }) => html("section", {},
    html("h3", {}, application(by)),
    element && html("p", {}, muted("fails at "), highlighted(element)),
    html("p", { class: "bad" }, reason));
  return [
    html("p", { class: "muted" }, "It is not in the input, and is not derived. ", failures.length === 0 && "No rule has a head that could give it."),
    paged(failures, failure),
  ];
}

document.title = `${data.triple} · sparule why`;
fill(main, {}, [
  html("h1", {}, muted(data.holds ? "Why " : "Why not "), data.triple),
  data.holds ? proof() : absence(),
  cards.size > 0 && html("h2", {}, "Rules"),
  [...cards.values()].map((card) => (cards.size <= 3 ? card.unfold() : card)),
]);
