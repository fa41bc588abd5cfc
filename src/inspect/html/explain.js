// The page of `explain`: a picture, and the rules by step, with a search.
//
// Its state has the chosen `rule`, or else a `search`, an `order`, and whether only `idle` rules are wanted.

/** So few rules are shown unfolded. */
const FEW = 6;

const searchInput = searchField("Search by name, term or IRI", filter);
const orderMenu = menu("Order", { "": "By step", seconds: "Slowest first", inferred: "Most triples first" }, filter);
const idleBox = html("input", { type: "checkbox", onchange: filter });
const status = html("span", { class: "muted", role: "status" });
const showAllButton = html("button", { onclick: showAll }, "Show all");
const surroundings = html("div");
const list = html("div");

const picture = data.picture && drawPicture(data.picture, (rule) => choose({ rule: rule.position }));
const doesPictureFit = picture && LEAST_SCALE * data.picture.size[0] <= main.clientWidth;

function filter() {
  const state = { search: searchInput.value, order: orderMenu.value, idle: idleBox.checked ? "1" : "" };
  if (readState().rule === undefined) replaceState(state);
  else pushState(state);
  show();
}

function choose(state) {
  pushState(state);
  show();
  if (doesPictureFit) {
    reveal(list.querySelector(".rule"));
  } else {
    surroundings.scrollIntoView({ block: "start" });
    focusOn(surroundings.querySelector(".centre"));
  }
}

function showAll() {
  if (!showAllButton.hidden) pushState({});
  show();
  searchInput.focus();
}

/** Single rules that run once, one after another, share a heading. */
function sections() {
  const isLone = (step) => !step.repeat && step.rules.length === 1;
  const found = [];
  for (const step of steps) {
    const last = found.at(-1);
    if (last && isLone(step) && isLone(last[0])) last.push(step);
    else found.push([step]);
  }
  return found;
}

function heading(section) {
  const [first] = section;
  if (section.length > 1) return html("h3", {}, `Steps ${first.number} to ${section.at(-1).number} run once`);
  return html("h3", {}, `Step ${first.number} ${first.repeat ? "repeats" : "runs once"}`, muted(`: ${first.reason}`));
}

/** The rules that were found, in running order. The first of each section has that section with it. */
function byStep(found) {
  return sections().flatMap((section) => {
    const members = section.flatMap((step) => step.rules.map((position) => rules[position])).filter((rule) => found.has(rule));
    return members.map((rule, position) => ({ rule, section: position === 0 && section }));
  });
}

function cards(found, search, order) {
  const entries = order
    ? [...found.keys()].sort((left, right) => right.run[order] - left.run[order]).map((rule) => ({ rule }))
    : byStep(found);
  return paged(entries, ({ rule, section }) => {
    const card = ruleCard(rule, { rows: found.get(rule).rows, search, follow: choose, hasSurroundings: !doesPictureFit });
    if (found.size <= FEW) card.unfold();
    return section ? [heading(section), card] : [card];
  });
}

/** Until a rule is chosen, the surroundings are those of the rule that did most or, among equals, has most links. */
function mostNotable(candidates) {
  const links = (rule) => sum([...Object.values(rule.sources), ...Object.values(rule.readers)], (others) => others.length);
  const inferred = (rule) => rule.run?.inferred ?? 0;
  const isAhead = (rule, other) => (inferred(rule) - inferred(other) || links(rule) - links(other)) > 0;
  return candidates.reduce((best, rule) => (isAhead(rule, best) ? rule : best));
}

function show() {
  const state = readState();
  const chosen = rules[Number(state.rule)];
  if (searchInput.value !== (state.search ?? "")) searchInput.value = state.search ?? "";
  orderMenu.value = hasRun && ["seconds", "inferred"].includes(state.order) ? state.order : "";
  idleBox.checked = hasRun && Boolean(state.idle);

  const search = new Search(searchInput.value, declarations);
  const candidates = (chosen ? [chosen] : rules).map((rule) => [rule, find(rule, search, idleBox.checked)]);
  const found = new Map(candidates.filter(([, match]) => match));
  const isNarrowed = Boolean(chosen) || search.words.length > 0 || idleBox.checked;
  status.textContent = isNarrowed ? `${number(sum([...found.values()], (match) => match.written))} of ${count(sum(rules, writtenRules), "rule")}` : "";
  showAllButton.hidden = !isNarrowed;
  picture?.mark((rule) => isNarrowed && found.has(rule));

  list.replaceChildren(...cards(found, search, orderMenu.value));
  // They stand above the search, which must not move while the reader types.
  if (!doesPictureFit && rules.length > 0 && (chosen || !surroundings.firstChild)) {
    surroundings.replaceChildren(drawSurroundings(chosen ?? mostNotable(rules), choose));
  }
}

function facts() {
  const written = sum(rules, writtenRules);
  const queries = sum(rules, (rule) => Number(!rule.isData));
  const idle = sum(rules, idleRules);
  const all = [
    `${count(written, "rule")} in ${count(steps.length, "step")}`,
    written > queries && `run as ${number(queries)} ${queries === 1 ? "query" : "queries"}, since similar rules share a table`,
    hasRun && `${count(totals.inferred, "new triple")} in ${duration(totals.seconds)}`,
    totals.hidden > 0 && `${number(totals.hidden)} more that no result shows`,
    idle > 0 && `${number(idle)} never fired`,
  ];
  return all.filter(Boolean).join(" · ");
}

document.title = `${data.title} · sparule explain`;
fill(main, {}, [
  html("h1", {}, data.title),
  html("p", { class: "muted" }, facts()),
  warnings(),
  html("h2", {}, "Dependencies"),
  surroundings,
  doesPictureFit ? picture : picture && folded({ class: "card" }, "All rules in one picture", () => picture),
  html("h2", {}, "Rules"),
  toolbar(searchInput, hasRun && [orderMenu, html("label", {}, idleBox, " Never fired")], status, showAllButton),
  list,
]);
show();
onTravel(show, [surroundings, list]);
addEventListener("keydown", (event) => event.key === "Escape" && showAll());
