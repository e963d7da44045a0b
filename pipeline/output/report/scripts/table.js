// Tables that sort, search and page. Only one page of rows is ever in the document, except while printing.

const PRINTED_ROWS = 5000; // About 100 sheets of paper. Far more would stall the browser.
const collator = new Intl.Collator(undefined, { numeric: true });
const searchable = (text) => text.normalize("NFKC").toLowerCase();

/** A column of text. `value` is a row's column or a function of the row, and is what is sorted and searched. */
function textColumn(title, value, show, extra) {
  const get = typeof value === "function" ? value : (row) => row[value];
  return { title, get, show: show ?? ((row) => get(row) ?? DASH), ...extra };
}

function numberColumn(title, value, format = amount, extra = {}) {
  const column = textColumn(title, value, null, { numeric: true, ...extra });
  return { ...column, show: (row) => format(column.get(row), row) };
}

const partColumn = (dealer) =>
  textColumn(
    "Part",
    (row) => `${row.part_no} ${row.name ?? ""}`,
    (row) => partLink(row, dealer),
    { wide: true },
  );
const noteColumn = (title = "Note", name = "note") =>
  textColumn(title, name, (row) => row[name] && small(row[name]), { wide: true, optional: true });
const rangeColumn = (title, low, high, format) =>
  numberColumn(title, high, (_, row) => range(row[low], row[high], format), { optional: true });

/**
 * Options: `size` rows a page; `search`, the address key of a search box; `none`, said when there are no rows;
 * `expand`, a button's words and a function from a row to the content under it; `printAll` rows and not one page.
 * An `optional` column is left out when it has no value.
 */
function table(label, rows, wanted, { size = 25, search, none, expand, printAll } = {}) {
  if (!rows.length) return empty(none ?? "There is nothing to show.");
  const shown = wanted.filter((column) => column && !(column.optional && rows.every((row) => column.get(row) == null)));
  const state = { page: 0, size, column: null, descending: false, rows };
  const [body, status] = [h("tbody"), h("span", { role: "status" })];
  const turner = (words, step) => h("button", { type: "button", onclick: () => turn(step) }, words);
  const [back, forward] = [turner("Previous", -1), turner("Next", 1)];
  const pager = h("div.pager", status, back, forward);
  const box =
    search && h("input", { type: "search", placeholder: " ", value: route().query.get(search), oninput: typed });
  const headers = shown.map((column) => {
    const words = [column.title, column.unit && small(column.unit)];
    const content = rows.length > 3 ? h("button", { type: "button", onclick: () => sortBy(column) }, words) : words;
    return h(column.numeric ? "th.number" : "th", { scope: "col" }, content);
  });
  let texts;

  function typed() {
    remember(search, box.value);
    select();
  }

  function sortBy(column) {
    state.descending = state.column === column ? !state.descending : Boolean(column.numeric);
    state.column = column;
    headers.forEach((header) => header.removeAttribute("aria-sort"));
    headers[shown.indexOf(column)].setAttribute("aria-sort", state.descending ? "descending" : "ascending");
    select();
  }

  function select() {
    const words = box ? searchable(box.value).split(/\s+/).filter(Boolean) : [];
    if (words.length)
      texts ??= rows.map((row) => searchable(shown.map((c) => (c.numeric ? "" : c.get(row))).join(" ")));
    const found = rows.filter((_, place) => words.every((word) => texts[place].includes(word)));
    Object.assign(state, { page: 0, rows: state.column ? sorted(found, state.column, state.descending) : found });
    draw();
  }

  function turn(step) {
    state.page = Math.max(0, Math.min(state.page + step, Math.ceil(state.rows.length / size) - 1));
    draw();
    if (step && body.getBoundingClientRect().top < 0) body.parentNode.scrollIntoView();
  }

  function draw(all = false) {
    const total = state.rows.length;
    const [first, last] = all
      ? [0, Math.min(total, PRINTED_ROWS)]
      : [state.page * size, Math.min((state.page + 1) * size, total)];
    fill(
      body,
      state.rows.slice(first, last).map((row) => tableRow(row, shown, expand)),
    );
    status.textContent = total ? `${whole(first + 1)} to ${whole(last)} of ${whole(total)}` : "Nothing matches.";
    pager.hidden = !search && total <= size;
    back.hidden = forward.hidden = total <= size;
    back.setAttribute("aria-disabled", first === 0);
    forward.setAttribute("aria-disabled", last === total);
  }

  select();
  const toolbar = box && h("div.toolbar", h("label.control", h("span", "Search"), box));
  const head = h("thead", h("tr", headers, expand && h("td")));
  const grid = h(
    rows.length > 10 ? "div.scroller.long" : "div.scroller",
    h("table", { "aria-label": label }, head, body),
  );
  return Object.assign(h(printAll ? "div.table.print-all" : "div.table", toolbar, grid, pager), { draw });
}

/** Rows without a value come last, whichever way the rest is sorted. */
function sorted(rows, column, descending) {
  const compare = column.numeric ? (a, b) => a - b : collator.compare;
  const pairs = rows.map((row) => [column.get(row), row]);
  pairs.sort(([a], [b]) =>
    a == null || b == null ? (a == null) - (b == null) : compare(a, b) * (descending ? -1 : 1),
  );
  return pairs.map(([, row]) => row);
}

function tableRow(row, shown, expand) {
  const line = h(
    "tr",
    shown.map((column) => {
      const looks = ["wide", "main", "narrow"].filter((look) => column[look]);
      const kind = ["td", ...(column.numeric ? ["number"] : []), ...looks].join(".");
      return h(
        kind,
        { "data-label": column.unit ? `${column.title} (${column.unit})` : column.title },
        column.show(row),
      );
    }),
  );
  if (expand)
    line.append(
      h(
        "td.opener",
        opener(line, shown.length + 1, expand[0], () => expand[1](row)),
      ),
    );
  return line;
}

function opener(line, span, words, draw) {
  const cell = h("td.wide", { colspan: span });
  const below = h("tr.opened", cell);
  const button = h("button", { type: "button", "aria-expanded": false, onclick: toggle }, words);

  async function toggle() {
    const opening = !below.isConnected;
    button.setAttribute("aria-expanded", opening);
    if (!opening) return below.remove();
    line.after(below);
    fill(cell, await safely(draw));
  }
  return button;
}

for (const [event, all] of [
  ["beforeprint", true],
  ["afterprint", false],
]) {
  addEventListener(event, () => document.querySelectorAll(".print-all").forEach((element) => element.draw(all)));
}
