// Ranks the results of Sphinx's search, and quotes under each the passage that it found.

// An explanation comes before a function's entry, and a chapter before its solutions.
Scorer.objPrio = { 0: 0, 1: 0, 2: -5 };
Scorer.score = ([page, , , , score]) =>
  score + (page.startsWith("solutions/") ? -3 : page.startsWith("reference/") ? -1 : 0);

const query = new URLSearchParams(location.search).get("q") ?? "";
const stems = splitQuery(query.toLowerCase()).map((word) => {
  const stem = new Stemmer().stemWord(word);
  return word.startsWith(stem) ? stem : stem.slice(0, -1);
});
const sought = new RegExp(`(${stems.map(_escapeRegExp).join("|")})`, "gi");

function quotation(passage) {
  const start = passage.lastIndexOf(" ", Math.max(passage.search(sought) - 90, 0)) + 1;
  const end = passage.indexOf(" ", start + 240);
  const words = (start ? "… " : "") + (end < 0 ? passage.slice(start) : `${passage.slice(start, end)} …`);
  const quoted = Object.assign(document.createElement("p"), { className: "context" });
  words.split(sought).forEach((piece, at) => {
    quoted.append(at % 2 ? Object.assign(document.createElement("mark"), { textContent: piece }) : piece);
  });
  return quoted;
}

const shown = new Set();

function complete(result) {
  const link = result.querySelector("a");
  let [page, anchor] = link.getAttribute("href").split("#");
  const sections = PASSAGES[page] ?? {};
  if (!anchor) {
    const mentions = (name) => sections[name].match(sought)?.length ?? 0;
    anchor = Object.keys(sections).reduce((a, b) => (mentions(b) > mentions(a) ? b : a), Object.keys(sections)[0]);
    const path = page.split("/").map(encodeURIComponent).join("/");
    link.href = anchor && result.matches(".kind-text") ? `${path}#${encodeURIComponent(anchor)}` : path;
  }
  if (shown.has(`${page}#${anchor}`)) return result.remove();
  shown.add(`${page}#${anchor}`);
  const volume = { manual: "Manual", reference: "Reference", solutions: "Solutions" }[page.split("/")[0]];
  result.querySelector("span")?.remove();
  link.after(Object.assign(document.createElement("small"), { textContent: volume ?? "Course" }));
  if (sections[anchor]) result.append(quotation(sections[anchor]));
}

new MutationObserver((changes) => {
  const added = changes.flatMap((change) => [...change.addedNodes]);
  added.filter((node) => node.matches?.("ul.search > li")).forEach(complete);
  const summary = document.querySelector(".search-summary");
  const count = `${shown.size} ${shown.size === 1 ? "result" : "results"}.`;
  if (shown.size && /\d/.test(summary.textContent) && summary.textContent !== count) summary.textContent = count;
}).observe(document.getElementById("search-results"), { childList: true, subtree: true });
