// Elements and numbers. Text enters the page only as text nodes, never as markup.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat(Infinity));
  return node;
}

const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const replace = (node, ...children) => node.replaceChildren(...children.flat(Infinity));
const joined = (items, separator) => items.map((item, i) => (i ? [separator, item] : item));

// Set the 1 of "R_1" low.
function subscripted(text, lower = (part) => html("sub", {}, part)) {
  return text.split(/_([\p{L}\p{N}]+)/u).map((part, i) => (i % 2 ? lower(part) : part));
}

// The same for a menu, which holds no elements.
const plainly = (text) => text.replace(/_(\d)\b/g, (_, digit) => "₀₁₂₃₄₅₆₇₈₉"[digit]);
const symbol = (text) => html("var", {}, subscripted(text));
// In "Printed R_0", the word that starts with a lone letter is a symbol.
const words = (text) =>
  joined(text.split(" ").map((word) => (/^\p{L}(_|$)/u.test(word) ? symbol(word) : subscripted(word))), " ");

function number(value, digits = 4) {
  if (!Number.isFinite(value)) return value === Infinity ? "∞" : "undefined";
  const rounded = Number(value.toPrecision(digits));
  const ordinary = !rounded || (Math.abs(rounded) >= 1e-4 && Math.abs(rounded) < 1e6);
  if (ordinary) return String(rounded).replace("-", "−");
  const [mantissa, exponent] = rounded.toExponential().split("e");
  const raised = [...String(Number(exponent))].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit] ?? "⁻").join("");
  return `${mantissa === "1" ? "" : `${mantissa.replace("-", "−")}×`}10${raised}`;
}

// A threshold gets the digits that it needs to show its side of 1.
function threshold(value) {
  const distance = Math.abs(value - 1);
  return number(value, distance > 1e-12 ? Math.max(4, 2 - Math.floor(Math.log10(distance))) : 4);
}

// Read a typed number. A comma is a decimal point, except where it could mark thousands.
function typed(text) {
  text = text.trim().replaceAll("−", "-");
  if (!/^-?[1-9]\d{0,2},\d{3}$/.test(text)) text = text.replace(",", ".");
  return /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text) ? Number(text) : NaN;
}
