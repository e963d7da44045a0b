// What several pages need to know about the publication and its dealers.

function publicationOf(index, number = index.shown[0].publication_id) {
  return index.publication_history.find((row) => row.publication_id === number);
}

function previousPublication(index) {
  const number = publicationOf(index)?.previous_publication_id;
  return number == null ? undefined : publicationOf(index, number);
}

const asOf = (index) =>
  publicationOf(index) ? `As of ${day(publicationOf(index).as_of)}` : "Nothing is published yet";

/** Demand may come from sales alone. Then there are no machines, and so no norms. */
const hasRegister = (index) => index.norm_count[0].count > 0 || !index.dealer_demand.length;

const withoutRegister = (index, title) => [
  heading(asOf(index), title),
  empty(
    "This page needs a register of machines and a log of their repairs. With those you also get norms for each " +
      "model, and a forecast that follows the fleet's age and size. ",
    link("demand", null, "See the demand"),
  ),
];

/** The summary of stock and orders for the whole network. It is empty where no stock is planned. */
const networkOf = (index) => index.stock_summary.find((row) => row.scope === "network") ?? {};
const warehouseOf = (index) => index.stock_summary.find((row) => row.scope === "warehouse");

/** The summaries of the warehouse and the dealers, in that order. */
const placesOf = (index) =>
  index.stock_summary
    .filter((row) => row.scope !== "network")
    .sort((a, b) => (b.scope === "warehouse") - (a.scope === "warehouse") || collator.compare(a.dealer, b.dealer));

/** A business with one place has nothing to choose between, and its lines need not say whose they are. */
const isOnePlace = (index) => placesOf(index).length === 1;

/** Repairs that wait for their machine count as demand, unlike other waiting rows. With no dealer, those of all. */
const waitingRepairs = (index, dealer) =>
  sum(
    index.waiting_repairs.filter((row) => dealer === undefined || row.dealer === dealer),
    "repairs",
  ) ?? 0;

/** Whether each part must meet a service level. Under a fill-rate target, a dear and slow part rightly does not. */
const keepsServiceLevel = (summary) =>
  summary.target_service_level != null || (summary.target_fill_rate == null && summary.target_waiting_days == null);

/** One entry a dealer or warehouse: the publication's row, the loads' status, and the totals of stock and demand. */
function dealersOf(index) {
  const files = new Map(index.dealer_files.map((row) => [row.name, row.file]));
  const dealers = new Map();
  for (const { name, file } of index.dealer_files) {
    if (!dealers.has(file)) dealers.set(file, { name, file, published: {}, status: {}, stock: {}, demand: {} });
  }
  const sources = {
    published: index.dealers,
    status: index.dealer_status,
    stock: placesOf(index),
    demand: index.dealer_demand,
  };
  for (const [key, rows] of Object.entries(sources)) {
    for (const row of rows) if (files.has(row.dealer)) dealers.get(files.get(row.dealer))[key] = row;
  }
  return [...dealers.values()];
}

const choicesOf = (all, rows) => [["", all], ...rows.map((row) => [row.dealer, dealerName(row.dealer)])];
const dealerChoices = (index) =>
  choicesOf(
    "All dealers",
    [...index.dealer_demand].sort((a, b) => collator.compare(a.dealer, b.dealer)),
  );

/** A toolbar to choose a place, and what `draw` gives for it. The whole network is "". */
async function byPlace(index, draw) {
  if (isOnePlace(index)) return h("div.stack", await draw(placesOf(index)[0].dealer));
  const [control, content] = await switcher("Place", "dealer", choicesOf("Whole network", placesOf(index)), draw);
  return [h("div.toolbar", control), content];
}

/** What the planner says of a place. The only place is also the network, which has more to say. */
const placeNotice = (index, summary) => summaryNotice(isOnePlace(index) ? networkOf(index) : summary);

const lateDealers = (index) =>
  ranked(
    index.dealers.filter((row) => row.is_late),
    (row) => row.days_late,
  );

/** Why recent use is too low, if it is. */
function lateCaveat(index) {
  const late = lateDealers(index).length;
  return late ? `Recent use is understated: ${counted(late, "dealer is", "dealers are")} late.` : null;
}

/** One row a part, with its norms' state, its demand, and its stock at the dealers and the warehouse together. */
function partsOf(tables) {
  const sources = [tables.network_demand, tables.part_stock, tables.warehouse_stock];
  const [demand, stock, warehouse] = sources.map((rows) => keyed(rows, "part_no"));
  const norms = keyed(tables.part_norms, "part_no");
  return [...new Set([...norms.keys(), ...demand.keys()])].map((number) => {
    const [own, central] = [stock.get(number), warehouse.get(number)];
    const part = { ...demand.get(number), ...own, ...norms.get(number), in_warehouse: central?.stock_level };
    for (const column of own && central ? ["stock_level", "peak_stock_level", "stock_value"] : []) {
      part[column] = sum([own, central], column);
    }
    return part;
  });
}
