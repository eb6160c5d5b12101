// Ranks the results of Sphinx's search, and quotes under each the passage that it found.
// PASSAGES gives the title and the prose of each section, by page and by anchor.

const query = new URLSearchParams(location.search).get("q") ?? "";
const stems = splitQuery(query.toLowerCase())
  .filter((word) => !stopwords.has(word))
  .map((word) => {
    const stem = new Stemmer().stemWord(word);
    return word.startsWith(stem) ? stem : stem.slice(0, -1);
  });
const sought = new RegExp(`(?<![\\p{L}\\d])((?:${stems.map(_escapeRegExp).join("|")})\\p{L}*)`, "giu");
const VOLUMES = { manual: "Manual", reference: "API reference", solutions: "Solutions" };

function element(tag, textContent, className = "") {
  return Object.assign(document.createElement(tag), { textContent, className });
}

// How much a section is about the query: the mentions of its rarest word, and any in its title.
function weight([title, words]) {
  const text = `${title} `.repeat(5).concat(words).toLowerCase();
  return Math.min(...stems.map((stem) => text.split(stem).length - 1));
}

function bestSection(page) {
  const weighed = Object.entries(PASSAGES[page] ?? {}).map(([anchor, section]) => [anchor, weight(section)]);
  return weighed.reduce((best, next) => (next[1] > best[1] ? next : best), ["", 0]);
}

// Sphinx gives every page that holds the words the same score. Here, more mentions score more,
// and a chapter comes before its solutions and before the reference.
Scorer.objPrio = { 0: 0, 1: 0, 2: -5 };
Scorer.score = ([page, , , , score, , kind]) => {
  if (kind !== "text") return score;
  const [, mentions] = bestSection(`${page}.html`);
  return ((12 * mentions) / (mentions + 4)) * (/^(solutions|reference)\//.test(page) ? 0.5 : 1);
};

function quotation(words) {
  const start = words.lastIndexOf(" ", Math.max(words.search(sought) - 90, 0)) + 1;
  const end = words.indexOf(" ", start + 240);
  const shown = (start ? "… " : "") + (end < 0 ? words.slice(start) : `${words.slice(start, end)} …`);
  const quoted = element("p", "", "context");
  quoted.append(...shown.split(sought).map((piece, at) => (at % 2 ? element("mark", piece) : piece)));
  return quoted;
}

const listed = new Set();

function complete(result) {
  const link = result.querySelector("a");
  const [, page, given] = link.getAttribute("href").match(/^(.*?\.html)#?(.*)$/);
  const sections = PASSAGES[page] ?? {};
  const top = Object.keys(sections).find(Boolean);
  const anchor = given || (result.matches(".kind-text") && bestSection(page)[0]) || top;
  if (listed.has(`${page}#${anchor}`)) return result.remove();
  listed.add(`${page}#${anchor}`);

  const path = page.split("/").map(encodeURIComponent).join("/");
  link.href = anchor === top ? path : `${path}#${encodeURIComponent(anchor)}`;
  const [title, words] = sections[anchor] ?? [];
  if (title && anchor !== top && !result.matches(".kind-object")) {
    link.textContent = page.startsWith("reference/") ? anchor : `${sections[top][0]} › ${title}`;
  }
  result.querySelector("span")?.remove();
  link.after(element("small", VOLUMES[page.split("/")[0]] ?? "Course"));
  if (words) result.append(quotation(words));
}

new MutationObserver((changes) => {
  const added = changes.flatMap((change) => [...change.addedNodes]);
  added.filter((node) => node.matches?.("ul.search > li")).forEach(complete);
  const summary = document.querySelector(".search-summary");
  const count = `${listed.size} ${listed.size === 1 ? "result" : "results"}`;
  if (listed.size && /\d/.test(summary.textContent) && summary.textContent !== count) summary.textContent = count;
}).observe(document.getElementById("search-results"), { childList: true, subtree: true });
