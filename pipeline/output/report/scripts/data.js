// Loading data files. They are scripts, because a page opened from a folder may load nothing else.

const loading = new Map();

/** Called by the data files. */
window.receive = (table, columns, rows) => {
  const tables = document.currentScript.tables;
  if (!tables.has(table)) tables.set(table, []);
  const list = tables.get(table);
  for (const cells of rows) {
    const row = {};
    columns.forEach((column, place) => (row[column] = cells[place]));
    list.push(row);
  }
};

/** Resolve to the file's tables by name. A table without rows is an empty list. */
function load(file) {
  if (!loading.has(file)) {
    const script = h("script", { src: `${document.body.dataset.folder}/${file}.js` });
    script.tables = new Map();
    const loaded = new Promise((resolve, reject) => {
      script.onload = () => resolve(tablesOf((name) => script.tables.get(name) ?? []));
      script.onerror = () => {
        loading.delete(file);
        reject(new Error("A file of this report is missing. A newer report may have replaced it: reload the page."));
      };
    });
    loading.set(file, loaded);
    document.head.append(script);
  }
  return loading.get(file);
}

// "then" stays undefined, or a promise would take the tables for another promise.
const tablesOf = (find) => new Proxy({}, { get: (_, name) => (name === "then" ? undefined : find(name)) });

/** The same tables, with only the rows that have this value in this column. */
const narrow = (tables, column, value) => tablesOf((name) => tables[name].filter((row) => row[column] === value));

/** The tables of one part, dealer or model, or null if the report has no such name. */
async function loadOne(index, kind, name) {
  const file = fileOf(index, kind, name);
  if (!file) return null;
  const tables = await load(file);
  return kind === "part" ? narrow(tables, "part_no", name) : tables;
}

const fileOf = (index, kind, name) => index[`${kind}_files`].find((row) => (row.name ?? "") === (name ?? ""))?.file;
const keyed = (rows, column) => new Map(rows.map((row) => [row[column], row]));
const distinct = (rows, column) => [...new Set(rows.map((row) => row[column]))];

/** The sum of the known values, or null if none is known. */
function sum(rows, column) {
  const known = rows.filter((row) => row[column] != null);
  return known.length ? known.reduce((total, row) => total + row[column], 0) : null;
}

/** A copy with the highest score first, and rows without a score last. */
const ranked = (rows, score) => [...rows].sort((a, b) => (score(b) ?? -1e300) - (score(a) ?? -1e300));
