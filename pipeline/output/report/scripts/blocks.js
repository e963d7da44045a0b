// The pieces that pages are made of.

const badge = (tone, words, title) => h(`span.badge.${tone}`, { title }, words);
const small = (...words) => h("small", words);
const strong = (...words) => h("strong", words);
const empty = (...words) => h("p.empty", words);
const remark = (...words) => h("p.remark", words);
const notice = (tone, ...words) => h(`p.notice.${tone}`, words);
const columns = (...cards) => h("div.columns", cards);
const tiles = (...all) => h("div.tiles.leading", all); // The first one stands out.
const plainTiles = (...all) => h("div.tiles", all);
const more = (page, query, words) => h("p.more", link(page, query, words));
const verdict = (met) => (met == null ? DASH : met ? badge("good", "Met") : badge("bad", "Missed"));

const heading = (kind, title, ...lead) =>
  h("header.heading", h("p.kind", kind), h("h1", title), lead.length > 0 && h("p.lead", lead));

const card = (title, lead, ...body) => h("section.card", h("h2", title), lead && h("p.lead", lead), body);

function tile(label, figure, unit, ...lines) {
  const below = lines.filter(Boolean).map((line) => h("p", line));
  return h("section.tile", h("h2", label), h("p.figure", strong(figure), unit && [" ", h("span", unit)]), below);
}

/** A list of [label, value, explanation]. */
const facts = (rows) =>
  h(
    "dl.facts",
    rows
      .filter(Boolean)
      .map(([label, value, hint]) => h("div", h("dt", label), h("dd", strong(value), hint && small(hint)))),
  );

/** A labelled list of [value, words] to choose from. */
function chooser(label, choices, chosen, choose) {
  const options = choices.map(([value, words]) => h("option", { value }, shortened(words, 60)));
  const select = h("select", { onchange: () => choose(select.value) }, options);
  select.selectedIndex = Math.max(
    choices.findIndex(([value]) => value === chosen),
    0,
  );
  return h("label.control", h("span", label), select);
}

/**
 * A chooser and the content that follows it. The choice is kept in the address under `key`.
 * `draw(value)` may be asynchronous. Resolves to [chooser, content].
 */
async function switcher(label, key, choices, draw) {
  const content = h("div.stack");
  let chosen = (choices.find(([value]) => value === route().query.get(key)) ?? choices[0])[0];
  fill(content, await draw(chosen));
  const control = chooser(label, choices, chosen, async (value) => {
    remember(key, (chosen = value));
    const drawn = await safely(() => draw(value));
    if (value === chosen) fill(content, drawn);
  });
  return [control, content];
}

/** What `draw` gives, or the reason why it failed. */
async function safely(draw) {
  try {
    return await draw();
  } catch (error) {
    console.error(error);
    return notice("bad", error.message);
  }
}

/** Says so when a list holds only the first of its rows. `rest` says where the others are. */
const cutShort = (rows, rest) =>
  rows[0]?.total > rows.length && remark(`${whole(rows.length)} of ${whole(rows[0].total)} are listed here. ${rest}`);

/** Text in which a command stands between backticks. */
const withCode = (text) =>
  text?.split(/`(sparenorms [^`]*)`/).map((piece, place) => (place % 2 ? h("code", piece) : piece));

const divider = (title, ...controls) => h("div.divider", h("h2", title), controls);

/** Content that is built when first opened. */
function folded(summary, draw) {
  const details = h("details", h("summary", summary));
  details.addEventListener("toggle", () => details.append(draw()), { once: true });
  return details;
}
