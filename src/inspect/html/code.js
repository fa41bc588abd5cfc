// SRL and SPARQL: colours, listings, and a search that knows the spellings of an IRI.

const RDF_TYPE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type";
const TOKEN = new RegExp(
  [
    /(?<literal>"""[^]*?"""|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|(?:\d+(?:\.\d+)?|true|false)(?![\w:]))/,
    /(?<iri><[^\s<>]*>|(?:[\p{L}_][\p{L}\w.-]*)?:(?:[\p{L}\w%:-]|\\.|\.(?=[\p{L}\w]))*)/u,
    /(?<variable>[?$][\p{L}\w]+)/u,
    /(?<comment>#.*)/,
    /(?<keyword>(?:[A-Z][A-Z\d_]+|a)(?![\p{L}\w]))/u,
    /(?<word>[\p{L}\w]+)/u,
  ].map((part) => part.source).join("|"),
  "gu",
);
const DECLARATION = /^PREFIX ([^:\s]*): <(.*)>\n/gm;

/** The prefixes that a query declares, as a map to their namespaces. */
const prefixesOf = (sparql) => new Map([...sparql.matchAll(DECLARATION)].map(([, name, namespace]) => [name, namespace]));

/** The IRI that a token stands for, or undefined. */
function iriOf(token, prefixes) {
  if (token === "a") return RDF_TYPE;
  if (token.startsWith("<")) return token.slice(1, -1);
  const colon = token.indexOf(":");
  const namespace = colon >= 0 ? prefixes.get(token.slice(0, colon)) : undefined;
  return namespace && namespace + token.slice(colon + 1).replaceAll("\\", "");
}

/** A text as a search sees it: in lower case, and with its IRIs in full. */
function searchable(text, prefixes) {
  const iris = [...text.matchAll(TOKEN)].map(([token]) => iriOf(token, prefixes)?.toLowerCase());
  return { text: text.toLowerCase(), iris: [...new Set(iris.filter(Boolean))] };
}

/** The words that were typed, all of which must be found. */
class Search {
  /** `declarations` are pairs of a name and a namespace. Files may differ on a name, so it can have several. */
  constructor(text, declarations) {
    const known = [...declarations, ...Object.entries(data.wellKnownPrefixes)];
    this.words = text.toLowerCase().split(/\s+/).filter(Boolean).map((word) => {
      const expansions = known
        .filter(([name]) => word.startsWith(`${name.toLowerCase()}:`))
        .map(([name, namespace]) => namespace.toLowerCase() + word.slice(name.length + 1));
      // A plain word such as `example` would be found in the namespace of every rule.
      const asIri = /.[:/#]./.test(word) ? [word.replace(/^</, "")] : [];
      return { text: word, iris: [...asIri, ...expansions] };
    });
  }

  /** A closing `>` ends the IRI that is sought. Without it, the start of one is enough. */
  static isIn(word, { text, iris }) {
    return text.includes(word.text) || word.iris.some((start) => iris.some((iri) => `${iri}>`.startsWith(start)));
  }

  /** Whether each word is in one of some searchable texts. */
  finds(...texts) {
    return this.words.every((word) => texts.some((text) => Search.isIn(word, text)));
  }

  /** The test of which tokens to mark. */
  marker(prefixes) {
    return (token) => this.words.some((word) => Search.isIn(word, searchable(token, prefixes)));
  }
}

/** Colours SRL or SPARQL. Every space is kept, since it may be in a literal. */
function highlighted(text, isHit = () => false) {
  const code = html("code");
  let end = 0;
  for (const match of text.matchAll(TOKEN)) {
    const [token] = match;
    const kind = Object.keys(match.groups).find((name) => match.groups[name]);
    const isMarked = isHit(token);
    // A table has thousands of IRIs, which need no element each.
    if (!isMarked && (kind === "iri" || kind === "word")) continue;
    code.append(text.slice(end, match.index), html("span", { class: isMarked ? `${kind} hit` : kind }, token));
    end = match.index + token.length;
  }
  code.append(text.slice(end));
  return code;
}

function listing(caption, text, isHit) {
  const NOTICE_MILLISECONDS = 1500;
  const pre = html("pre", { tabindex: 0 }, highlighted(text.trimEnd(), isHit));
  const copy = async ({ target }) => {
    try {
      await navigator.clipboard.writeText(text);
      target.textContent = "Copied";
    } catch {
      getSelection().selectAllChildren(pre);
      target.textContent = "Selected";
    }
    setTimeout(() => (target.textContent = "Copy"), NOTICE_MILLISECONDS);
  };
  requestAnimationFrame(() => {
    const firstHit = pre.querySelector(".hit");
    if (firstHit) pre.scrollTop = firstHit.offsetTop - pre.clientHeight / 2;
  });
  return html("figure", {}, html("figcaption", {}, caption, html("button", { onclick: copy }, "Copy")), pre);
}

const besideSparql = (rule, isHit) =>
  html("div", { class: "pair" }, listing("Rule", rule.text, isHit), listing("SPARQL", rule.sparql, isHit));
