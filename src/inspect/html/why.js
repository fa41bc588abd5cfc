// The page of `why`: a proof, or where each rule fails.

/** Unless they have come some way, only so many rules are shown before the reader asks for more. */
const FAILURES_SHOWN = 3;

function proof() {
  const tree = new ProofTree(0);
  const controls = tree.controls();
  return [html("h2", {}, "Proof"), html("p", { class: "muted" }, tree.sentence()), controls.length > 0 && toolbar(controls), tree.parts];
}

function failure({ by, element, reason, held, elements }) {
  return html("section", {},
    html("h3", {}, application(by)),
    element && html("p", {}, muted("fails at "), highlighted(element), " ", tag(`element ${held + 1} of ${elements}`)),
    html("p", { class: "bad reason" }, reason));
}

function absence() {
  const { failures } = proofs;
  const begun = failures.filter((each) => each.isBegun).length;
  return [
    html("p", { class: "muted" }, "It is not in the input, and is not derived. ", failures.length === 0 && "No rule has a head that could give it."),
    failures.length > 0 && html("h2", {}, failures.length > 1 ? "Where each rule fails, the nearest first" : "Where the rule fails"),
    html("div", {}, paged(failures, failure, Math.max(begun, FAILURES_SHOWN))),
  ];
}

document.title = `${data.triple} · sparule why`;
fill(main, {}, [
  html("h1", {}, muted(data.holds ? "Why " : "Why not "), data.triple),
  warnings(),
  data.holds ? proof() : absence(),
  rulesSection(),
]);
