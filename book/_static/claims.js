// Filter the table of all claims, and unfold the claim that a link points to.
function unfoldTarget() {
  const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
  if (!target?.matches("details.claim, tr")) return;
  for (let box = target; box; box = box.parentElement.closest("details")) box.open = true;
  target.scrollIntoView({ behavior: "instant" });
}

function startFilter(form) {
  const fold = (text) => text.normalize("NFKC").toLowerCase();
  // Read before MathJax replaces the LaTeX, so that "beta" and "R0" are found.
  const rows = [...document.querySelectorAll("#claims tbody tr")].map((row) => {
    const text = fold(row.textContent);
    return [row, `${text} ${text.replace(/[\\_{}]/g, "")}`];
  });
  const { paper, finding, verdict, words } = form.elements;
  function apply() {
    const wanted = fold(words.value).split(/\s+/);
    for (const [row, text] of rows) {
      row.hidden =
        !["", row.dataset.paper].includes(paper.value) ||
        !["", row.dataset.finding, row.dataset.finding && "any"].includes(finding.value) ||
        !["", row.dataset.verdict].includes(verdict.value) ||
        !wanted.every((word) => text.includes(word));
    }
    const shown = rows.filter(([row]) => !row.hidden);
    const distinct = shown.filter(([row]) => row.dataset.finding).length;
    form.querySelector("output").textContent =
      `${shown.length} of ${rows.length} claims, with ${distinct} distinct finding${distinct === 1 ? "" : "s"}`;
  }
  form.addEventListener("input", apply);
  form.addEventListener("submit", (event) => event.preventDefault());
  form.hidden = false;
  apply();
}

document.addEventListener("DOMContentLoaded", () => {
  const form = document.getElementById("claim-filter");
  if (form) startFilter(form);
  unfoldTarget();
});
// The figures above the claim have no height until they arrive.
addEventListener("load", unfoldTarget);
addEventListener("hashchange", unfoldTarget);
// A second click on the same link changes no address, yet the claim may be folded again.
addEventListener("click", (event) => event.target.closest("a")?.href === location.href && unfoldTarget());
