// Ranks Sphinx's search results, guides first, and quotes each. PAGE_TEXTS comes from search.py.
const query = new URLSearchParams(location.search).get("q") || "";
const words = (query.toLowerCase().match(/[\p{L}\p{N}_]+/gu) || []).filter((word) => word.length > 2);
const stems = words.map((word) => word.replace(/(?<=....)(ing|ed|es|e|s)$/, ""));

// Okapi BM25: a word counts more if it is rare in the site, and frequent on the page.
const pages = Object.entries(PAGE_TEXTS).map(([name, text]) => [name, text.toLowerCase()]);
const usualLength = pages.reduce((sum, [, text]) => sum + text.length, 0) / pages.length;
const rarities = stems.map((stem) => Math.log(1 + pages.length / (1 + pages.filter(([, t]) => t.includes(stem)).length)));

function relevance(text) {
  const damping = 0.25 + (0.75 * text.length) / usualLength;
  const counts = stems.map((stem) => text.split(stem).length - 1);
  return counts.reduce((sum, count, i) => sum + (rarities[i] * count) / (count + 1.2 * damping), 0);
}

const relevances = Object.fromEntries(pages.map(([name, text]) => [name, relevance(text)]));
const best = Math.max(...Object.values(relevances), 1e-9);

Scorer.score = ([page, title]) => {
  const isGuide = !/^(reference|gallery)\//.test(page);
  const inTitle = stems.filter((stem) => title.toLowerCase().includes(stem)).length / (stems.length || 1);
  return 100 * isGuide + 60 * (relevances[page] / best) + 30 * inTitle ** 2;
};

// The stretch of about 240 characters that holds the most of the words.
function excerpt(text) {
  const lower = text.toLowerCase();
  const worth = (start) => stems.reduce((sum, stem, i) => sum + rarities[i] * lower.slice(start, start + 240).includes(stem), 0);
  const starts = [0, ...[...lower.matchAll(/[.?:] /g)].map((match) => match.index + 2)];
  const start = starts.reduce((chosen, each) => (worth(each) > worth(chosen) ? each : chosen));
  return text.slice(start, start + 240).replace(/ \S*$/, " …");
}

new MutationObserver(() => {
  for (const item of document.querySelectorAll("#search-results li:not(:has(p.context))")) {
    const [page, anchor] = item.querySelector("a").getAttribute("href").replace(/^\.\//, "").split(".html");
    if (anchor.includes("#lifezoo.")) continue; // an entry of the reference, which Sphinx describes
    const quoted = Object.assign(document.createElement("p"), { className: "context" });
    quoted.textContent = excerpt(PAGE_TEXTS[page] || "");
    item.append(quoted);
  }
}).observe(document.getElementById("search-results"), { childList: true, subtree: true });
