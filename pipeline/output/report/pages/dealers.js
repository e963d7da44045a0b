// The list of dealers, and each dealer's stock list and repair quality.

const dealersPage = (index) => [heading(asOf(index), "Dealers"), h("section.card", dealersTable(index))];

function dealersTable(index) {
  const reportedThrough = ({ published, status }) => published.reported_through ?? status.reported_through;
  const reporting = ({ published, status }) => [
    day(reportedThrough({ published, status })),
    published.is_late && [
      " ",
      badge("warn", published.days_late == null ? "Late" : `${counted(published.days_late, "day")} late`),
    ],
    status.source_error && [" ", badge("bad", "Not reachable")],
    small(uncounted(status)),
  ];
  const value = (total, { stock }) => (stock.stock_level == null ? DASH : partialValue(total, stock.unpriced));
  const life = (share, { published }) => [percent(share), isShortLived(published) && [" ", badge("bad", "Short")]];
  return table(
    "Dealers",
    dealersOf(index),
    [
      textColumn("Dealer", "name", (dealer) => dealerLink(dealer.name), { wide: true }),
      hasRegister(index) && numberColumn("Machines", (dealer) => dealer.published.machines, whole),
      numberColumn("Fill rate", (dealer) => dealer.stock.fill_rate, fillRate),
      numberColumn("Hold now", (dealer) => dealer.stock.stock_level, whole, { unit: "pieces", main: true }),
      numberColumn("Value", (dealer) => dealer.stock.stock_value, value, { unit: "held now" }),
      numberColumn("Demand", (dealer) => dealer.demand.expected, amount, { unit: "next 12 months" }),
      isCompared(index) &&
        numberColumn("Life of replacements", (dealer) => dealer.published.relative_life, life, {
          unit: "network is 100%",
          optional: true,
        }),
      textColumn("Reported through", reportedThrough, reporting, { wide: true }),
    ],
    { size: 50, printAll: true, none: "No dealer has sent records yet." },
  );
}

const isCompared = (index) => index.dealers.length > 1;
const isShortLived = (row) => row.relative_life_high != null && row.relative_life_high < 1;

async function dealerPage(index, query) {
  const tables = await loadOne(index, "dealer", query.get("name"));
  if (!tables) return notFound();
  const file = fileOf(index, "dealer", query.get("name"));
  const { name, published, status, stock, demand } = dealersOf(index).find((dealer) => dealer.file === file);
  const isWarehouse = stock.scope === "warehouse";
  const held = index.held_files.filter((row) => fileOf(index, "dealer", row.dealer) === file);
  const subject = [partColumn(name), textColumn("Machine model", "model", (row) => modelLink(row.model))];
  const names = keyed(tables.stock, "part_no");
  const repairs = tables.repair_quality.map((row) => ({ ...row, name: names.get(row.part_no)?.name }));
  return [
    heading(
      `${asOf(index)} · ${isWarehouse ? "Warehouse" : "Dealer"}`,
      dealerName(name),
      hasRegister(index) && published.machines != null && `${counted(published.machines, "machine")} in service.`,
    ),
    published.is_late &&
      notice(
        "warn",
        strong("Late with reports. "),
        published.reported_through
          ? `The records end on ${day(published.reported_through)}, so recent use is incomplete.`
          : "No record has come.",
      ),
    status.source_error && notice("bad", strong("The files could not be fetched. "), status.source_error),
    held.length > 0 &&
      notice("bad", strong(`${counted(held.length, "file is", "files are")} held back. `), "See below."),
    tiles(
      answerTiles(index, stock),
      !isWarehouse && demandTile(demand, published.is_late && "That use is incomplete."),
    ),
    summaryNotice(stock),
    isCounted(stock) && orderListCard(tables, stock),
    hasOrders(stock) && more("orders", { dealer: stock.dealer }, "Surplus, transfers and the purchase plan"),
    card("Stock list", STOCK_MEANING, await placeStockTable(index, stock, name)),
    !isWarehouse && [
      divider(hasRegister(index) ? "Repairs and records" : "Records"),
      plainTiles(hasRegister(index) && repairsTile(published, index), recordsTile(status)),
      hasRegister(index) &&
        card(
          "Repair quality",
          "How long the replacements that this dealer installed have lasted. " +
            "Those clearly below the network come first.",
          qualityTable(repairs, subject),
        ),
    ],
    (!isWarehouse || status.dealer != null) && [
      findingCards(index, held, tables.findings, []),
      rejectedRowCards(index, tables, waitingRepairs(index, status.dealer ?? name)),
    ],
  ];
}

function repairsTile(row, index) {
  if (!isCompared(index)) return tile("Life of replacements", DASH, null, "There is no other dealer to compare with.");
  if (row.relative_life == null)
    return tile("Life of replacements", DASH, null, "Too few replacements have failed to tell.");
  const words = isShortLived(row)
    ? "Clearly shorter."
    : row.relative_life_low > 1
      ? "Clearly longer."
      : "No clear difference.";
  return tile("Life of replacements", percent(row.relative_life), "of the network's", [
    strong(words),
    ` Likely ${range(row.relative_life_low, row.relative_life_high, percent)}.`,
  ]);
}

function qualityColumn() {
  const interval = ({ q_low, q_high }) =>
    q_low != null && small(q_high == null ? `at least ${percent(q_low)}` : `likely ${range(q_low, q_high, percent)}`);
  return numberColumn("Life, q", "q", (q, row) => [percent(q), interval(row)], {
    unit: "of an original's life",
    main: true,
  });
}

function qualityTable(rows, subject) {
  const below = (row) => row.q_high != null && row.q_high < row.network_q;
  const comparison = (row) => (below(row) ? "Shorter" : row.q_low > row.network_q ? "Longer" : "No clear difference");
  const tones = { Shorter: "bad", Longer: "good" };
  const shown = (row) => [
    tones[comparison(row)] ? badge(tones[comparison(row)], comparison(row)) : comparison(row),
    row.note && small(row.note),
  ];
  return table(
    "Repair quality",
    ranked(rows, (row) => below(row) * 1e9 + row.failures - row.expected_failures),
    [
      ...subject,
      numberColumn("Installed", "replacements", whole),
      numberColumn("Failed", "failures", (count, row) => [
        whole(count),
        small(`${amount(row.expected_failures)} expected`),
      ]),
      qualityColumn(),
      numberColumn("Network", "network_q", (q) => percent(q), { unit: "all dealers" }),
      textColumn("Against the network", comparison, shown, { wide: true }),
    ],
    { size: 10, none: "Too few replacements have failed to tell." },
  );
}
