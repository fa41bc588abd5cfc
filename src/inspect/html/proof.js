// A proof that unfolds, and the rules that it names.
//
// Each derived triple is proved in one place, and any other use links there. A tree that gets too deep goes on in
// a new part at the left margin. So a proof is as wide at level 100 as at level 5, and no larger than its steps.

const LEVELS_IN_A_PART = 5;
/** How many steps one press of the button unfolds. */
const MOST_UNFOLDED = 500;
const SOURCES = { input: "input", data: "DATA" };
const NOTES = { conditions: "holds", absent: "no match", notReplayed: "not replayed: it has a random or new value" };

const proofs = data.proofs ?? { steps: [], failures: [], rules: {} };
const ruleCards = new Map(Object.entries(proofs.rules).map(([position, rule]) =>
  [Number(position), folded({ class: "card" }, html("span", { class: "label" }, rule.title), () => besideSparql(rule))]));

/** A link to an element that `make` returns. It changes nothing but the place in the page, to which Back returns. */
function jump(make, text) {
  const follow = (state) => {
    pushState(state);
    reveal(make());
  };
  return link(readState(), follow, {}, text);
}

function application({ rule, bindings }) {
  return [jump(() => ruleCards.get(rule).unfold(), proofs.rules[rule].title), bindings && [muted(" with "), highlighted(bindings)]];
}

function rulesSection() {
  const FEW_RULES = 3;
  const cards = [...ruleCards.values()].map((card) => (ruleCards.size <= FEW_RULES ? card.unfold() : card));
  return cards.length > 0 && [html("h2", {}, "Rules"), cards];
}

const leaf = (text, note) => html("div", { class: "leaf" }, highlighted(text), " ", note);

class ProofTree {
  /** `root` is the position of the step that is to be proved. */
  constructor(root) {
    /** For each derived step, from the top down: the step that it is proved under, its level, and the number of any part that it starts. */
    this.places = new Map();
    this.given = new Set();
    /** The elements that have been made so far, by their steps. */
    this.branches = new Map();
    this.findPlaces(root);
    this.parts = html("div", { class: "proof" }, this.branch(root));
    this.branches.get(root)?.unfold();
  }

  findPlaces(root) {
    let parts = 0;
    const visit = (position, parent, level) => {
      if (!proofs.steps[position].by) {
        this.given.add(position);
      } else if (!this.places.has(position)) {
        const startsPart = level % LEVELS_IN_A_PART === 0;
        if (startsPart) parts += 1;
        this.places.set(position, { parent, level, part: startsPart && parts });
      }
    };
    visit(root, undefined, 0);
    // A map's iterator also yields what is added on the way.
    for (const [position, { level }] of this.places) {
      for (const premise of proofs.steps[position].premises) visit(premise, position, level + 1);
    }
  }

  branch(position) {
    const step = proofs.steps[position];
    if (!step.by) return leaf(step.triple, tag(SOURCES[step.source]));
    const element = folded({}, highlighted(step.triple), () => [
      html("p", {}, muted("by "), application(step.by)),
      paged(step.premises, (premise) => this.premise(premise, position)),
      Object.entries(NOTES).map(([key, note]) => step[key].map((text) => leaf(text, tag(note)))),
    ]);
    this.branches.set(position, element);
    return element;
  }

  premise(position, parent) {
    const place = this.places.get(position);
    if (!place || (place.parent === parent && !place.part)) return this.branch(position);
    const words = place.part ? `see part ${place.part}` : "see its proof";
    return leaf(proofs.steps[position].triple, jump(() => this.unfold(position), words));
  }

  /** Opens a step and all above it in its part, and returns its element. */
  unfold(position) {
    const { parent, level, part } = this.places.get(position);
    if (!part) {
      const above = this.unfold(parent);
      while (!this.branches.has(position)) above.querySelector(":scope > div > .more").expand();
    } else if (!this.branches.has(position)) {
      const title = html("p", { class: "muted" }, `Part ${part}, at level ${level + 1}, which `, jump(() => this.unfold(parent), "this step"), " needs");
      const later = [...this.parts.children].find((other) => Number(other.dataset.part) > part);
      this.parts.insertBefore(html("div", { class: "part", "data-part": part }, title, this.branch(position)), later ?? null);
    }
    return this.branches.get(position).unfold();
  }

  closedSteps() {
    return [...this.places.keys()].filter((position) => !this.branches.get(position)?.open);
  }

  /** The buttons, and a status that says when they have left steps folded. */
  controls() {
    const status = html("span", { class: "muted", role: "status" });
    const unfoldButton = html("button", {}, "Unfold all");
    const foldButton = html("button", {}, "Fold all");
    unfoldButton.addEventListener("click", () => {
      for (const position of this.closedSteps().slice(0, MOST_UNFOLDED)) this.unfold(position);
      const left = this.closedSteps().length;
      status.textContent = left > 0 ? `${number(this.places.size - left)} of ${count(this.places.size, "step")} are unfolded.` : "";
      unfoldButton.textContent = left > 0 ? `Unfold ${Math.min(left, MOST_UNFOLDED)} more` : "Unfold all";
    });
    foldButton.addEventListener("click", () => {
      for (const element of [...this.branches.values()].slice(1)) element.open = false;
      status.textContent = "";
      unfoldButton.textContent = "Unfold all";
    });
    return this.places.size > 1 ? [unfoldButton, foldButton, status] : [];
  }

  sentence() {
    if (this.places.size === 0) return "It is given.";
    return `It follows from ${count(this.given.size, "given triple")}, in ${count(this.places.size, "step")}.`;
  }
}
