// The page of `validate`: the results by shape or by node, each with its reason.
//
// Its state has a `search`, a `severity`, and whether the results go `by` node.

/** So few groups are shown unfolded. */
const FEW = 3;
const RESULTS_SHOWN = 20;
const SEVERITY_STYLES = new Map([["Violation", "bad"], ["Warning", "caution"]]);

const { constraints, results } = data;
const prefixes = new Map(Object.entries(data.prefixes));
const severities = [...new Set(results.map((result) => constraints[result.constraint].severity))];

const searchInput = searchField("Search by node, shape or message", filter);
const groupingMenu = menu("Grouping", { "": "By shape", node: "By node" }, filter);
const severityMenu = menu("Severity", { "": "All severities", ...Object.fromEntries(severities.map((name) => [name, name])) }, filter);
const status = html("span", { class: "muted", role: "status" });
const list = html("div");

function filter() {
  replaceState({ search: searchInput.value, by: groupingMenu.value, severity: severityMenu.value });
  show();
}

/** Goes from a result to all others of its node, or of its shape. */
function follow(state) {
  pushState(state);
  show();
  reveal(list);
}

const severityTag = (name) => tag(name, SEVERITY_STYLES.get(name));

function requirement({ path, requirement: words }) {
  return html("span", { class: "reason" }, path && [highlighted(path), " "], words);
}

/** The focus node and, as far as the result has them, its path and its value. */
function offence({ focus, path, value }, isLinked) {
  const node = isLinked ? link({ by: "node", node: focus }, follow, {}, html("code", {}, focus)) : highlighted(focus);
  if (path && value) return [node, highlighted(` ${path} ${value}`)];
  return [node, value && value !== focus && [muted(", with the value "), highlighted(value)]];
}

function inference({ inferred, proof }) {
  const words = [muted("Inferred: "), highlighted(inferred)];
  if (proof === null) return html("p", {}, words);
  return folded({ class: "inferred" }, words, () => {
    const tree = new ProofTree(proof);
    return [html("p", { class: "controls" }, muted(tree.sentence()), tree.controls()), tree.parts];
  });
}

/** What a result has beside its node and its constraint. */
function particulars(result) {
  const because = (detail) => html("div", { class: "result" },
    html("p", {}, muted("because "), offence(detail, false), muted(" fails "), highlighted(constraints[detail.constraint].shape), ": ", requirement(constraints[detail.constraint])),
    particulars(detail));
  return [
    result.message && html("p", { class: "reason" }, result.message),
    result.inferred && inference(result),
    result.details.length > 0 && html("div", { class: "causes" }, paged(result.details, because, RESULTS_SHOWN)),
  ];
}

function shapeCard(position, members) {
  const constraint = constraints[position];
  const label = html("span", { class: "label" }, highlighted(constraint.shape), ": ", requirement(constraint));
  const row = (result) => html("div", { class: "result" }, html("p", {}, offence(result, true)), particulars(result));
  return folded({ class: "card" }, [label, severityTag(constraint.severity), muted(count(members.length, "result"))],
    () => paged(members, row, RESULTS_SHOWN));
}

function nodeCard(focus, members) {
  const row = (result) => {
    const constraint = constraints[result.constraint];
    return html("div", { class: "result" },
      html("p", {}, highlighted(constraint.shape), ": ", requirement(constraint), " ", severityTag(constraint.severity)),
      result.value && html("p", {}, offence(result, false)),
      particulars(result));
  };
  // The results come with the gravest first.
  const gravest = severityTag(constraints[members[0].constraint].severity);
  return folded({ class: "card" }, [html("span", { class: "label" }, highlighted(focus)), gravest, muted(count(members.length, "result"))],
    () => paged(members, row, RESULTS_SHOWN));
}

function searchableResult(result) {
  const { shape, requirement: words } = constraints[result.constraint];
  return searchable([result.focus, result.path, result.value, shape, words, result.message].join("\n"), prefixes);
}

function show() {
  const state = readState();
  if (searchInput.value !== (state.search ?? "")) searchInput.value = state.search ?? "";
  groupingMenu.value = state.by === "node" ? "node" : "";
  severityMenu.value = severities.includes(state.severity) ? state.severity : "";

  const search = new Search(searchInput.value, prefixes);
  const found = results.filter((result) => {
    if (search.words.length > 0) result.searchable ??= searchableResult(result);
    const isOfSeverity = ["", constraints[result.constraint].severity].includes(severityMenu.value);
    return isOfSeverity && (state.node ?? result.focus) === result.focus && search.finds(result.searchable);
  });
  status.replaceChildren();
  if (found.length < results.length) {
    fill(status, {}, [`${number(found.length)} of ${count(results.length, "result")} `, link({ by: state.by }, follow, {}, "Show all")]);
  }

  const isByNode = groupingMenu.value === "node";
  const groups = Map.groupBy(found, (result) => (isByNode ? result.focus : result.constraint));
  const card = ([key, members]) => {
    const element = (isByNode ? nodeCard : shapeCard)(key, members);
    return groups.size <= FEW ? element.unfold() : element;
  };
  list.replaceChildren(...paged([...groups], card));
}

document.title = "Validation report · sparule validate";
fill(main, {}, [
  html("h1", {}, "Validation report"),
  html("p", { class: data.conforms ? "good" : "bad" }, data.summary),
  warnings(),
  results.length > 0 && [html("h2", {}, "Results"), toolbar(searchInput, groupingMenu, severities.length > 1 && severityMenu, status), list],
  rulesSection(),
]);
show();
onTravel(show, [list]);
