// What the reader has chosen is in the address, so that Back, a reload and a bookmark all keep it.

/** For each entry of the history that was left: the element with the focus, and the contents of the `views`. */
const placesLeft = [];
/** The elements whose contents depend on the state, and the function that fills them. */
let views = [];
let showState = () => {};

const readState = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

/** The address is whole, since in a notebook's frame a bare `#...` would be resolved against the notebook's own. */
function addressOf(state) {
  const given = Object.entries(state).filter(([, value]) => value !== undefined && value !== "");
  return `${location.href.split("#")[0]}#${new URLSearchParams(given)}`;
}

/** For a change that Back should not undo by itself, such as one more letter of a search. */
function replaceState(state) {
  history.replaceState(null, "", addressOf(state));
}

function pushState(state) {
  placesLeft.push({ focus: document.activeElement, contents: views.map((view) => [...view.children]) });
  history.replaceState({ place: placesLeft.length - 1, loaded: performance.timeOrigin }, "");
  history.pushState(null, "", addressOf(state));
}

/** Has `show` fill some elements when the reader goes back or forward. */
function onTravel(show, elements) {
  showState = show;
  views = elements;
}

// The very elements that were left come back, so that the same cards are open, and the focus is where it was.
addEventListener("popstate", ({ state }) => {
  showState();
  // An entry outlives a reload, but its elements do not.
  if (state?.loaded !== performance.timeOrigin) return;
  const { focus, contents } = placesLeft[state.place];
  views.forEach((view, position) => view.replaceChildren(...contents[position]));
  focus.focus();
});

/** A link within the page. `follow` must push the state. With a modifier key, the browser opens it elsewhere. */
function link(state, follow, attributes, ...children) {
  const onclick = (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    follow(state);
  };
  return html("a", { href: addressOf(state), onclick, ...attributes }, children);
}
