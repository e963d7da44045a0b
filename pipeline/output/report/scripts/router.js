// Choosing the page from the address, such as #part?no=00123, so that links, bookmarks and Back work.

function route() {
  const [, page, query] = location.hash.match(/^#?([^?]*)\??(.*)$/s);
  return { page: page || "overview", query: new URLSearchParams(query) };
}

/** Keep a choice in the address without leaving the page. */
function remember(key, value) {
  const { page, query } = route();
  if (value) query.set(key, value);
  else query.delete(key);
  history.replaceState(null, "", address(page, String(query)));
}

/** For each page: what draws it, and its section in the navigation. */
const pages = () =>
  new Map(
    Object.entries({
      overview: [overviewPage],
      orders: [ordersPage],
      stock: [stockPage],
      demand: [demandPage],
      norms: [normsPage],
      changes: [changesPage],
      dealers: [dealersPage],
      models: [modelsPage],
      backtest: [backtestPage],
      data: [dataPage],
      guide: [guidePage],
      part: [partPage, "demand"],
      dealer: [dealerPage, "dealers"],
      model: [modelPage, "models"],
    }),
  );

const notFound = () => [
  heading("Not found", "This report has no such page"),
  empty("The link may come from another publication. ", link("overview", null, "Go to the overview")),
];

let visits = 0;

async function show() {
  const visit = ++visits;
  const main = document.querySelector("main");
  const { page, query } = route();
  const [draw, section = page] = pages().get(page) ?? [notFound];
  main.setAttribute("aria-busy", true);
  const content = await safely(async () => {
    const index = await load("index");
    fill(document.querySelector("footer"), imprint(index));
    return draw(index, query);
  });
  if (visit !== visits) return;
  fill(main, content).removeAttribute("aria-busy");
  document.title = `${shortened(main.querySelector("h1")?.textContent ?? "Report", 80)} · sparenorms`;
  for (const item of document.querySelectorAll("nav a")) item.ariaCurrent = item.hash === `#${section}` ? "page" : null;
  if (visit > 1) main.focus({ preventScroll: true });
  scrollTo(0, 0);
}

function imprint(index) {
  const shown = publicationOf(index);
  if (!shown) return "Nothing is published yet.";
  return (
    `Publication ${shown.publication_id}, as of ${day(shown.as_of)}. Made on ${day(shown.created_at)} by ` +
    `sparenorms ${shown.program_version}. Money is in the currency of the parts catalogue.`
  );
}

function start() {
  addEventListener("hashchange", show);
  document.querySelector(".skip").addEventListener("click", () => document.querySelector("main").focus());
  document.querySelector("form").addEventListener("submit", (event) => {
    event.preventDefault();
    location.hash = address("demand", { q: event.target.elements[0].value });
    event.target.reset();
  });
  show();
}
