// Replace the open page by all of `pages` ([path, html] pairs), ready to print.
async (pages) => {
  await MathJax.startup.promise;
  const root = new URL("..", location.href);
  const anchor = (url) => (url.pathname.slice(root.pathname.length) + url.hash.split("&")[0]).replace("#", "--");
  const book = document.createElement("div");
  book.className = "bd-content whole-book";
  const contents = document.createElement("ol");
  contents.className = "book-contents";

  for (const [path, source] of pages) {
    const url = new URL(path, root);
    const article = new DOMParser().parseFromString(source, "text/html").querySelector("article");
    article.querySelectorAll("script, form, .headerlink, .toctree-wrapper, .links, details:not(.claim, .routine)")
      .forEach((node) => node.remove());
    article.querySelectorAll("[id]").forEach((node) => (node.id = `${path}--${node.id}`));
    article.id = path;
    for (const link of article.querySelectorAll("a[href]")) {
      const target = new URL(link.getAttribute("href"), url);
      if (target.protocol !== "file:") continue;
      if (target.pathname.endsWith(".html")) link.setAttribute("href", `#${anchor(target)}`);
      else link.removeAttribute("href");  // a download, which paper cannot offer
    }
    article.querySelectorAll("details.routine, details.claim:not(.confirmed)").forEach((box) => (box.open = true));
    article.querySelectorAll("details:not([open]) > :not(summary)").forEach((x) => x.remove());
    const entry = contents.appendChild(document.createElement("li"));
    Object.assign(entry.appendChild(document.createElement("a")), {
      href: `#${path}`,
      textContent: article.querySelector("h1").textContent,
    });
    book.append(article);
  }

  book.firstChild.after(contents);
  document.body.replaceChildren(book);
  await MathJax.typesetPromise();
  await Promise.all([document.fonts.ready, ...[...document.images].map((image) => image.decode())]);

  // Paper cannot scroll, so shrink what is too wide.
  for (const formula of document.querySelectorAll("mjx-math")) {
    const room = formula.closest("div, p, td, li, summary").clientWidth - 24;
    if (formula.offsetWidth > room && !formula.closest("td")) formula.style.zoom = room / formula.offsetWidth;
  }
}
