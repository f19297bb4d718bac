// Typeset each formula as it nears the screen. All of a chapter's at once would take seconds.
document.addEventListener("DOMContentLoaded", async () => {
  if (!window.MathJax?.startup?.promise) return;
  await MathJax.startup.promise;

  const observer = new IntersectionObserver(
    (entries) => {
      const near = entries.filter((entry) => entry.isIntersecting).map((entry) => entry.target);
      near.forEach((formula) => observer.unobserve(formula));
      if (near.length) holdingTarget(() => MathJax.typeset(near));
    },
    { rootMargin: "50% 0px" },
  );
  document.querySelectorAll(".math").forEach((formula) => observer.observe(formula));
  addEventListener("beforeprint", () => MathJax.typeset());
});

// Typesetting changes heights. Keep what a link led to in its place, while it is on the screen.
function holdingTarget(change) {
  const top = () => document.querySelector(":target")?.getBoundingClientRect().top;
  const before = top();
  change();
  if (before >= -1 && before < innerHeight) scrollBy(0, top() - before);
}
