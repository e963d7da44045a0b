// A part's page: the answer first, then the parameters for each machine model.

async function partPage(index, query) {
  const part = await loadOne(index, "part", query.get("no"));
  const { part_no, name } = (part && (part.norms[0] ?? part.network_demand[0] ?? part.orders[0])) ?? {};
  if (part_no == null) return notFound();
  const demand = part.network_demand[0] ?? {};
  const hasCrossCheck = part.norms.length > 0 || part.queue.some((row) => row.spares != null);
  return [
    heading([asOf(index), " · Part ", h("bdi.code", part_no)], name || part_no),
    tiles(partTiles(index, part), demandTile(demand), costTile(demand, part.warehouse_stock[0] ?? part.stock[0])),
    part.orders.some((row) => row.not_computed) && notice("bad", NOT_COMPUTED),
    part.orders
      .filter((row) => row.needs_review)
      .map((row) => notice("warn", strong(`Check the order of ${dealerName(row.dealer)}: `), row.review_reason)),
    part.signals.map((signal) => notice(isAlarming(signal) ? "bad" : "plain", strong("Signal: "), signal.note)),
    card(
      "Demand by month",
      [!isOnePlace(index) && "The whole network. ", lateCaveat(index)],
      forecastNote(demand),
      trustRemark(demand),
      monthlyChart(part),
    ),
    partStockCard(index, part),
    part.orders.some((row) => row.count_state !== "missing") && partOrdersCard(part.orders),
    transfersCard(index, part.transfers),
    part.purchase_plan.length > 0 &&
      card(
        "Purchase plan",
        ["Pieces to order in each month. ", warehouseOf(index) && "The dealers order from the warehouse."],
        planTable(index, part.purchase_plan, { ...placeColumn(), wide: true }),
      ),
    part.norms.length > 0 && (await normCards(index, part)),
    hasCrossCheck && [divider("Cross-check"), await queueCard(part.queue)],
  ];
}

const NOT_COMPUTED = "This part could not be computed, so its figures are missing or too low. Order it by hand.";

const trustRemark = ({ model_trust }) =>
  model_trust != null && remark(`Trust in the age model for this part: ${percent(model_trust)}. `, TRUST_MEANING);

const forecastNote = ({ note, change_cause }) =>
  note &&
  remark(
    change_cause && [badge("warn", `Far from last year: ${named(CAUSES, change_cause).toLowerCase()}`), " "],
    note,
  );

/** What to order and the stock that it keeps up. Without a count there is only the stock. */
function partTiles(index, { stock, warehouse_stock: central, orders }) {
  const all = [...stock, ...central];
  const [level, peak] = [sum(all, "stock_level"), sum(all, "peak_stock_level")];
  const requests = sum(stock, "requests");
  const met = requests ? stock.reduce((total, row) => total + row.fill_rate * row.requests, 0) / requests : null;
  const short = keepsServiceLevel(networkOf(index)) && stock.some((row) => row.stock_level < row.service_stock_level);
  const held = tile(
    "Fill rate",
    fillRate(met),
    null,
    level == null
      ? NO_STOCK
      : ["With ", strong(counted(level, "piece")), ` in stock, value ${money(sum(all, "stock_value"))}.`],
    met === 0 && requests < FEW_REQUESTS && "It is hardly needed in the coming months.",
    short && strong("The budget leaves it below the service level."),
    peak > level && `The busiest months need ${whole(peak)}.`,
  );
  const bought = orders.filter((row) => row.is_warehouse || !warehouseOf(index));
  const pieces = sum(bought, "order_qty");
  if (pieces == null) return held;
  const internal = sum(orders, "order_qty") - pieces;
  const uncounted = orders.filter((row) => row.count_state === "missing").length;
  const order = tile(
    warehouseOf(index) ? "Order now from the supplier" : "Order now",
    whole(pieces),
    pieces === 1 ? "piece" : "pieces",
    pieces > 0 && `Value ${money(sum(bought, "order_value"))}.`,
    bought.some((row) => row.needs_review) && strong("Check it before ordering."),
    internal > 0 && `Dealers order ${whole(internal)} from the warehouse.`,
    uncounted > 0 && strong(`Leaves out ${counted(uncounted, "place")} without a stock count.`),
  );
  return [order, held];
}

function partStockCard(index, part) {
  const central = part.warehouse_stock.map((row) => ({ ...row, dealer: warehouseOf(index).dealer }));
  const place = textColumn("Place", "dealer", (row) => dealerLink(row.dealer), { wide: true });
  const sets = part.stock.find((row) => row.pieces_per_request > 1)?.pieces_per_request;
  return card(
    "Stock by place",
    [STOCK_MEANING, sets && ` One request takes ${precise(sets)} pieces on average, and is met only if all are there.`],
    distinct([...central, ...part.stock], "note").map((note) => note && remark(note)),
    table(
      "Stock by place",
      [...central, ...withDemand(part.stock, part.demand, "dealer")],
      [place, ...stockColumns(keepsServiceLevel(networkOf(index)))],
      { printAll: true, expand: WHY, none: "No stock is planned, because no dealer has a forecast for this part." },
    ),
  );
}

function partOrdersCard(orders) {
  const surplus = (pieces, row) => [whole(row.surplus), row.is_dead && [" ", badge("warn", "Dead stock")]];
  const rows = ranked(
    ranked(orders, (row) => row.order_qty),
    (row) => row.is_warehouse,
  );
  const shown = [
    { ...placeColumn(), wide: true },
    ...orderColumns(),
    numberColumn("Surplus", (row) => row.surplus || null, surplus, { unit: "pieces", optional: true }),
  ];
  return card("Orders by place", null, table("Orders by place", rows, shown, { printAll: true }));
}

async function normCards(index, part) {
  const isDoubtful = ({ model }) => part.warnings.some((row) => row.model === model && row.is_serious);
  const recommended = part.norms
    .filter((row) => row.is_recommended)
    .map((row) => ({ ...row, is_doubtful: isDoubtful(row) }));
  const models = recommended.map((row) => [row.model, row.model]);
  const [modelChooser, parameters] = await switcher("Machine model", "model", models, (model) =>
    parameterCards(narrow(part, "model", model)),
  );
  const why = (row) => (row.per_100_machines_year == null ? null : (row.note ?? meaning(BASES, row.basis)));
  return [
    card(
      "Recommended norm",
      null,
      table("Recommended norm", recommended, [
        ...normColumns(index, part.norm_changes),
        textColumn("Why", why, (row) => small(why(row)), { wide: true, optional: true }),
      ]),
    ),
    divider("Why this norm", modelChooser),
    parameters,
  ];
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
  const title = "The cheapest number of spares, by three queue models";
  if (!queue.length) return card(title, null, empty("There is no cost curve for this part."));
  const dealers = distinct(queue, "dealer").map((dealer) => [dealer, dealerName(dealer)]);
  const [control, content] = await switcher("Dealer", "dealer", dealers, (dealer) =>
    queueFigures(queue.filter((row) => row.dealer === dealer)),
  );
  const lead =
    "Do not order by these figures. They assume steady demand, single pieces, no warehouse and no service target, " +
    "so they differ from the stock above. S(n) is the hourly cost of n spares: waiting machines plus idle spares.";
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
