// Figures as text. An unknown figure is a dash, and one that is not 0 is never shown as 0.

const DASH = "–";
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const numberFormat = (options) => new Intl.NumberFormat("en-US", options).format;
const decimals = [0, 1, 2].map((n) => numberFormat({ minimumFractionDigits: n, maximumFractionDigits: n }));
const twoDigits = numberFormat({ maximumSignificantDigits: 2 });
const threeDigits = numberFormat({ maximumSignificantDigits: 3 });

const known = (format) => (value) => (value == null ? DASH : format(value).replace(/^-/, "−"));
const whole = known(decimals[0]);
const ratio = known(decimals[2]);
const precise = known((value) => (Math.abs(value) >= 100 ? decimals[0] : threeDigits)(value));

/** Whole from 100, one decimal from 1, and two significant digits below. */
const amount = known((value) => {
  const size = Math.abs(value);
  if (size && size < 0.001) return value.toExponential(1);
  return (size >= 100 ? decimals[0] : size >= 1 ? decimals[1] : twoDigits)(value);
});

const money = (value) => (value == null ? "unknown" : decimals[value < 1000 && value % 1 ? 2 : 0](value));
const signed = (value, format = amount) => (value > 0 ? "+" : "") + format(value);
const counted = (count, one, many = `${one}s`) => `${whole(count)} ${count === 1 ? one : many}`;

function range(low, high, format = amount) {
  if (high == null) return DASH;
  if (low == null) return `at most ${format(high)}`;
  return low === high && format === whole ? whole(low) : `${format(low)} to ${format(high)}`;
}

/** A share as a percentage. It gets more decimals where it would otherwise read as 0% or 100%. */
function percent(share, least = 0) {
  if (share == null) return DASH;
  const misleads = (n) => [0, 1].some((end) => share !== end && Math.abs(share - end) < 0.005 / 10 ** n);
  const places = [0, 1, 2].find((n) => n >= least && !misleads(n));
  if (places === undefined) return share > 0.5 ? "> 99.99%" : "< 0.01%";
  return `${known(decimals[places])(100 * share)}%`;
}

/** A setting such as 0.95 or 0.975 as a percentage, with just the decimals that it has. */
const exactPercent = known((share) => `${Number((100 * share).toFixed(4))}%`);

const month = known((iso) => `${MONTHS[iso.slice(5, 7) - 1]} ${iso.slice(0, 4)}`);
const day = known((iso) => `${Number(iso.slice(8, 10))} ${month(iso)}`);
const shortened = (text, most) => ([...text].length > most ? `${[...text].slice(0, most - 1).join("")}…` : text);
