// What several pages say about the whole network.

function publicationOf(index, number = index.shown[0].publication_id) {
  return index.publication_history.find((row) => row.publication_id === number);
}

function previousPublication(index) {
  const number = publicationOf(index)?.previous_publication_id;
  return number == null ? undefined : publicationOf(index, number);
}

const asOf = (index) =>
  publicationOf(index) ? `As of ${day(publicationOf(index).as_of)}` : "Nothing is published yet";

/** One entry a dealer: the publication's row, the loads' status, and the totals of stock and demand. */
function dealersOf(index) {
  const files = new Map(index.dealer_files.map((row) => [row.name, row.file]));
  const dealers = new Map();
  for (const { name, file } of index.dealer_files) {
    if (!dealers.has(file)) dealers.set(file, { name, file, published: {}, status: {}, stock: {}, demand: {} });
  }
  const sources = { published: "dealers", status: "dealer_status", stock: "dealer_stock", demand: "dealer_demand" };
  for (const [key, source] of Object.entries(sources)) {
    for (const row of index[source]) dealers.get(files.get(row.dealer))[key] = row;
  }
  return [...dealers.values()];
}

const dealerChoices = (index) => [
  ["", "All dealers"],
  ...index.dealer_stock
    .map((row) => row.dealer)
    .sort(collator.compare)
    .map((name) => [name, dealerName(name)]),
];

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

/** A total of stock as a tile. `unpriced` counts the stocked parts whose cost is unknown. */
function stockTile(label, { stock_level, peak_stock_level, stock_value, service_level, short }, unpriced) {
  if (stock_level == null) return tile(label, DASH, null, "There is no forecast to plan stock from.");
  const service = short
    ? `The budget leaves some parts below the ${percent(service_level)} service level.`
    : service_level != null && `For a ${percent(service_level)} service level in the coming months.`;
  const peak = peak_stock_level > stock_level && ` The parts' busiest months need ${whole(peak_stock_level)}.`;
  if (stock_value == null || (unpriced && !stock_value)) {
    return tile(
      label,
      whole(stock_level),
      stock_level === 1 ? "piece" : "pieces",
      [service, peak],
      "Value unknown: unit costs are missing.",
    );
  }
  const omitted = unpriced > 0 && strong(`The value leaves out ${counted(unpriced, "part")} of unknown cost.`);
  return tile(label, money(stock_value), "in value", [`${counted(stock_level, "piece")}. `, service, peak], omitted);
}

function networkStockTile(index, lists) {
  const summed = ["stock_level", "peak_stock_level", "stock_value", "short"];
  const total = Object.fromEntries(summed.map((column) => [column, sum(index.dealer_stock, column)]));
  const unpriced = lists.part_stock.filter((row) => row.unpriced).length;
  return stockTile(
    "Stock to hold, all dealers",
    { ...total, service_level: index.dealer_stock[0]?.service_level },
    unpriced,
  );
}

function networkDemandTile(index, lists) {
  const rows = lists.network_demand.filter((row) => row.expected != null);
  // One part's range is also the total's. Ranges of several parts cannot be added.
  const total = rows.length === 1 ? rows[0] : { expected: sum(rows, "expected"), last_year: sum(rows, "last_year") };
  const forecast = keyed(rows, "part_no");
  const idle = keyed(
    index.systems.filter((row) => row.machines === 0),
    "model",
  );
  const lacking = distinct(
    lists.recommended.filter(
      (row) => !forecast.has(row.part_no) || (row.per_100_machines_year == null && !idle.has(row.model)),
    ),
    "part_no",
  ).length;
  const omitted = `Demand and stock leave out ${counted(lacking, "part")} without a forecast, wholly or for some model.`;
  return demandTile(total, lateCaveat(index), lacking > 0 && strong(omitted));
}

/** A value that says so when it is only the known part of the total. */
const partialValue = (value, unpriced) => [
  money(unpriced && !value ? null : value),
  value > 0 && unpriced > 0 && small(`without ${counted(unpriced, "part")} of unknown cost`),
];

/** Demand as a tile, beside last year's use. `row` has expected and last_year, and may have low and high. */
function demandTile(row, ...lines) {
  const label = "Demand, next 12 months";
  if (row.expected == null)
    return tile(label, DASH, null, ...(lines.some(Boolean) ? lines : ["There is no forecast."]));
  const likely = row.high != null && `Likely ${range(row.low, row.high, whole)}.`;
  const before = row.last_year != null && `${whole(row.last_year)} reported used in the last 12 months.`;
  return tile(label, amount(row.expected), "pieces", likely, before, ...lines);
}
