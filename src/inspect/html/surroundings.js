// One rule between those that it reads and those that read it. This is the picture of a large rule set.

/** So many rules are shown at first on each side. */
const NEIGHBOURS_SHOWN = 6;

function boxLines(rule) {
  return [
    html("code", {}, rule.head),
    html("span", { class: "muted" }, [rule.shortTitle, stepLabel(rule), rule.run && outcome(rule)].filter(Boolean).join(" · ")),
  ];
}

/** `follow` is called with the state of a link that is clicked. */
function drawSurroundings(rule, follow) {
  const kinds = [];
  const column = (side, heading) => {
    const all = neighbours(rule, side);
    kinds.push(...new Set(all.map(({ kind }) => kind)));
    const row = ({ kind, rule: other }) => html("div", { class: "row" },
      link({ rule: other.position }, follow, { class: boxClass(other) }, boxLines(other)),
      html("i", { class: `arrow ${kind}`, role: "img", "aria-label": KINDS[kind].verb, title: KINDS[kind].verb }));
    const distinct = new Set(all.map((neighbour) => neighbour.rule)).size;
    return html("div", { class: side }, html("h3", {}, `${heading} ${distinct > 0 ? count(distinct, "rule") : "no rule"}`), paged(all, row, NEIGHBOURS_SHOWN));
  };
  const columns = [
    column("sources", "It depends on"),
    html("div", { class: "centre" }, link({ rule: rule.position }, follow, { class: boxClass(rule) }, boxLines(rule))),
    column("readers", "It affects"),
  ];
  return html("div", {}, html("div", { class: "surroundings" }, columns), legend(kinds, html("span", {}, "Choose a rule to see its surroundings.")));
}
