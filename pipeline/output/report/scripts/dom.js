// Building elements. Text goes in as text nodes only, so no name can become markup.

/** h("td.number", {title: "…", onclick}, child, [children]). Null, undefined and false are left out. */
function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value != null) element.setAttribute(name, value);
  }
  return fill(element, children);
}

function fill(element, ...children) {
  element.replaceChildren();
  for (const child of children.flat(Infinity)) if (child != null && child !== false) element.append(child);
  return element;
}

const address = (page, query) => `#${page}${query ? `?${new URLSearchParams(query)}` : ""}`;
const link = (page, query, ...words) => h("a", { href: address(page, query) }, words);
const dealerName = (name) => (name && name !== "(no dealer)" ? name : "No dealer named");
const dealerLink = (name) => link("dealer", { name: name ?? "" }, dealerName(name));
const modelLink = (name) => link("model", { name }, name);

/** A part's number and name, leading to its page. */
function partLink(row, dealer) {
  const query = { no: row.part_no, ...(row.model && { model: row.model }), ...(dealer && { dealer }) };
  return link("part", query, h("bdi.code", row.part_no), row.name && [" ", h("bdi", row.name)]);
}
