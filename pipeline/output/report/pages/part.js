// A part's page: the answer first, then the parameters for each machine model.

async function partPage(index, query) {
  const part = await loadOne(index, "part", query.get("no"));
  if (!part?.norms.length) return notFound();
  const { part_no, name } = part.norms[0];
  const isDoubtful = ({ model }) => part.warnings.some((row) => row.model === model && row.is_serious);
  const recommended = part.norms
    .filter((row) => row.is_recommended)
    .map((row) => ({ ...row, is_doubtful: isDoubtful(row) }));
  const demand = part.network_demand[0] ?? {};
  const models = recommended.map((row) => [row.model, row.model]);
  const [modelChooser, parameters] = await switcher("Machine model", "model", models, (model) =>
    parameterCards(narrow(part, "model", model)),
  );
  const why = (row) => (row.per_100_machines_year == null ? null : (row.note ?? meaning(BASES, row.basis)));
  const stockNotes = distinct(part.stock, "note").filter(Boolean);
  const dealers = [textColumn("Dealer", "dealer", (row) => dealerLink(row.dealer), { wide: true }), ...stockColumns()];
  return [
    heading([asOf(index), " · Part ", h("bdi.code", part_no)], name || part_no),
    tiles(partStockTile(part.stock), demandTile(demand, demand.note), costTile(demand, part.stock[0])),
    card(
      "Recommended norm",
      null,
      table("Recommended norm", recommended, [
        ...normColumns(part.norm_changes),
        textColumn("Why", why, (row) => small(why(row)), { wide: true, optional: true }),
      ]),
    ),
    card("Demand by month", ["The whole network. ", lateCaveat(index)], monthlyChart(part)),
    card(
      "Stock by dealer",
      STOCK_MEANING,
      stockNotes.map((note) => remark(note)),
      table("Stock by dealer", withDemand(part.stock, part.demand, "dealer"), dealers, {
        printAll: true,
        none: "No stock is planned, because no dealer has a forecast for this part.",
      }),
    ),
    h("div.divider", h("h2", "Why this norm"), modelChooser),
    parameters,
    await queueCard(part.queue),
  ];
}

function partStockTile(stock) {
  const short = stock.some((row) => row.stock_level < row.service_stock_level);
  const [level, peak] = [sum(stock, "stock_level"), sum(stock, "peak_stock_level")];
  if (level == null) return stockTile("Stock to hold", {});
  return tile(
    "Stock to hold",
    whole(level),
    level === 1 ? "piece" : "pieces",
    `At ${counted(stock.length, "dealer")}. Value ${money(sum(stock, "stock_value"))}.`,
    short && strong("The budget leaves it below the service level."),
    peak > level && `The busiest months need ${whole(peak)}.`,
  );
}

function costTile(demand, stock) {
  return tile(
    "Unit cost",
    money(demand.unit_cost ?? stock?.unit_cost),
    null,
    stock?.lead_time_days != null && `Lead time ${precise(stock.lead_time_days)} days.`,
  );
}

/** The cost S(n) of each number of spares at one dealer, by the three queue models. */
async function queueCard(queue) {
  const title = "The cheapest number of spares";
  if (!queue.length) return card(title, null, empty("There is no forecast, so there is no cost curve."));
  const dealers = distinct(queue, "dealer").map((dealer) => [dealer, dealerName(dealer)]);
  const [control, content] = await switcher("Dealer", "dealer", dealers, (dealer) =>
    queueFigures(queue.filter((row) => row.dealer === dealer)),
  );
  const lead =
    "S(n) is the hourly cost of keeping n spares: machines that wait plus spares that lie idle. It assumes steady " +
    "demand and no service target, so it is only a check on the stock above.";
  return card(title, lead, h("div.toolbar", control), content);
}

function queueFigures(rows) {
  const notes = distinct(rows, "note")
    .filter(Boolean)
    .map((note) => remark(note));
  if (rows.every((row) => row.spares == null)) return notes;
  const curves = rows.filter((row) => row.cost_curve).map((row) => ({ ...row, pairs: JSON.parse(row.cost_curve) }));
  const point = (row, spares, cost) => [
    spares,
    cost,
    `${named(QUEUES, row.queue_model)}, ${counted(spares, "spare")}: ${precise(cost)} an hour`,
  ];
  const cheapest = curves.map((row) => point(row, row.spares, row.cost_per_hour));
  const all = curves.flatMap((row) =>
    row.pairs.map(([spares, cost]) => ({ model: named(QUEUES, row.queue_model), spares, cost })),
  );
  const costs = all.filter((row) => row.cost > 0).map((row) => Math.log10(row.cost));
  const drawing =
    costs.length > 0 &&
    chart(
      "Cost of each number of spares",
      [
        ...curves.map((row, place) =>
          curve(
            named(QUEUES, row.queue_model),
            PALETTE[place],
            row.pairs.map((pair) => point(row, ...pair)),
            { dash: row.queue_model === "finite_fleet" ? "dash" : "solid" },
          ),
        ),
        dots("Minimum", COLOURS.ink, cheapest, { size: 10 }),
      ],
      {
        x: { title: "Spares, n", tickformat: ",d", ...(all.every((row) => row.spares <= 12) && { dtick: 1 }) },
        y: { title: "S(n): cost an hour, log scale", ...logTicks(Math.min(...costs) - 0.15, Math.max(...costs) + 0.1) },
        figures: () =>
          table(
            "Cost curve",
            all,
            [
              textColumn("Queue model", "model"),
              numberColumn("Spares", "spares", whole),
              numberColumn("Cost an hour", "cost", precise),
            ],
            { size: 10 },
          ),
      },
    );
  const [{ load, waiting_cost, holding_cost }] = rows;
  return [
    notes,
    columns(
      drawing,
      h(
        "div.stack",
        table("Cheapest number of spares", rows, [
          textColumn(
            "Queue model",
            "queue_model",
            (row) => [named(QUEUES, row.queue_model), small(meaning(QUEUES, row.queue_model))],
            { wide: true },
          ),
          numberColumn("Spares", "spares", whole, { main: true }),
          numberColumn("Cost an hour", "cost_per_hour", precise),
        ]),
        remark(
          `On average ${precise(load)} spares are on order to replace issued ones (the load Ψ). An hour costs ${precise(waiting_cost)} ` +
            `for a waiting machine and ${precise(holding_cost)} for an idle spare.`,
        ),
      ),
    ),
  ];
}
