// Charts by plotly.js, which loads after the page's text is shown. Each has a legend and a table of its figures.

const COLOURS = { main: "#14607a", second: "#c4571b", third: "#6d55a3", past: "#9fb0bc", ink: "#1b2a35" };
const PALETTE = [COLOURS.main, COLOURS.second, COLOURS.third];
const faint = (colour) => `${colour}2b`;

/** Plotly reads tags and entities in its labels, so names are escaped. */
const plotText = (text) => text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);

/** A series of [x, y, words on hover]. One with a name appears in the legend. */
function series(mark, name, colour, points, extra) {
  const [x, y, words] = [0, 1, 2].map((place) => points.map((point) => point[place]));
  const hover = words[0] ? { hovertext: words.map(plotText), hoverinfo: "text" } : { hoverinfo: "skip" };
  return { mark, name, colour, traces: [{ x, y, ...hover, ...extra }] };
}

const bars = (name, colour, points, extra) =>
  series("bar", name, colour, points, { type: "bar", marker: { color: colour }, ...extra });
const dots = (name, colour, points, marker) =>
  series("dot", name, colour, points, { mode: "markers", marker: { color: colour, size: 6, ...marker } });
const curve = (name, colour, points, line, extra) =>
  series("line", name, colour, points, { mode: "lines", line: { color: colour, width: 2.2, ...line }, ...extra });

/** The area between the ends of [x, low, high]. */
function band(name, colour, points, shape = "linear") {
  const edge = (end, extra) =>
    curve(
      null,
      colour,
      points.map((p) => [p[0], p[end]]),
      { width: 0, shape },
      extra,
    ).traces[0];
  const traces = [edge(1), edge(2, { fill: "tonexty", fillcolor: faint(colour) })];
  return { mark: "bar", name, colour: faint(colour), traces };
}

function axis({ title, ...rest } = {}, extra = {}) {
  const text = title && { title: { text: plotText(title), standoff: 8 } };
  return {
    fixedrange: true,
    automargin: true,
    zeroline: false,
    gridcolor: "#e8edf0",
    exponentformat: "none",
    separatethousands: true,
    ticklabelstandoff: 4,
    ...extra,
    ...text,
    ...rest,
  };
}

/** `figures` gives the table behind the chart. */
function chart(label, all, { x, y, y2, height = 280, figures }) {
  const drawn = all.filter((one) => one && one.traces[0].x.length);
  const plot = h("div.plot", { role: "img", "aria-label": label, "aria-busy": true });
  plot.style.height = `${height}px`;
  const layout = {
    height,
    margin: { l: 8, r: 12, t: 10, b: 8 },
    showlegend: false,
    hovermode: "closest",
    dragmode: false,
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#52626e" },
    paper_bgcolor: "#fff",
    plot_bgcolor: "#fff",
    bargap: 0.25,
    hoverlabel: { bgcolor: COLOURS.ink, bordercolor: COLOURS.ink, font: { color: "#fff" } },
    xaxis: axis(x, { showgrid: false, showline: true, linecolor: "#b9c4cc" }),
    yaxis: axis(y, { rangemode: "tozero" }),
    ...(y2 && { yaxis2: axis(y2, { overlaying: "y", side: "right", showgrid: false }) }),
  };
  plot.draw = (width) =>
    Plotly.react(
      plot,
      drawn.flatMap((one) => one.traces),
      { ...layout, width },
      { displayModeBar: false },
    );
  resized.observe(plot);
  const keys = drawn
    .filter((one) => one.name)
    .map((one) => {
      const mark = h(`i.${one.mark}`);
      mark.style.background = one.colour;
      return h("li", mark, one.name);
    });
  return h("figure", h("ul.legend", keys), plot, figures && folded("Show the figures", figures));
}

/** Draws a chart when it gets a width, and lets go of it when it leaves the page. */
const resized = new ResizeObserver((entries) => entries.forEach(({ target }) => redraw(target)));

async function redraw(plot) {
  try {
    await load("plotly");
    if (!plot.isConnected) {
      resized.unobserve(plot);
      return Plotly.purge(plot);
    }
    const [width, height] = [plot.clientWidth, parseInt(plot.style.height)];
    if (!width || width === plot.drawnWidth || matchMedia("print").matches) return;
    await plot.draw((plot.drawnWidth = width));
    // With a view box the print style can scale the chart to the paper, where there is no time to draw it again.
    plot.querySelectorAll(".main-svg").forEach((svg) => svg.setAttribute("viewBox", `0 0 ${width} ${height}`));
    plot.style.setProperty("--shape", `${width} / ${height}`);
    plot.removeAttribute("aria-busy");
  } catch (error) {
    console.error(error);
    plot.replaceWith(notice("bad", `The chart cannot be drawn. ${error.message}`));
  }
}

/** The range of a logarithmic axis from 10^low to 10^high, with a few round numbers on it. */
function logTicks(low, high) {
  const powers = Array.from(
    { length: Math.ceil(high) - Math.floor(low) + 1 },
    (_, step) => 10 ** (Math.floor(low) + step),
  );
  const steps = high - low > 2.2 ? [1] : high - low > 0.9 ? [1, 2, 5] : [1, 1.5, 2, 3, 5, 7];
  const tickvals = powers.flatMap((power) => steps.map((step) => step * power));
  return { type: "log", range: [low, high], tickvals, ticktext: tickvals.map(threeDigits) };
}
