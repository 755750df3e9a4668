// What all parts of the page use. Text from the data is only ever added as text nodes, never as markup.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

/** A new element with some properties and children. A child that is a string becomes text. */
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** One entry of a description list. */
function entry(term, value) {
  return element("div", {}, element("dt", {}, term), element("dd", {}, value));
}

/** A number to three digits, or to all those before its point. */
function rounded(value) {
  const digits = Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return value.toLocaleString("en", digits);
}

/** A text that may end in a unit, as in `52 um2`, with that unit's proper signs. */
function withSigns(text) {
  const raised = (_, unit, power) => unit + "²³"[power - 2];
  return text.replace(/\bum(?=[23]?$)/, "µm").replace(/(m|pixel)([23])$/, raised);
}

/** The heading of a column in words. */
function inWords(heading) {
  const words = heading.replace(/^d(\d0)_/, "D$1 by ").replace("positive_percent", "% positive");
  return withSigns(words.replaceAll("_", " "));
}

/** One figure of an image, or null if it has none. */
function figure(image, heading) {
  return image.figures[data.figures.indexOf(heading)] ?? null;
}

/** The image and the outlines that are stored under an id, one over the other. */
function picture(id) {
  const files = byId(id)?.textContent.split(" ") ?? [];
  const layer = (file, at) => element("img", { src: `data:image/${["jpeg", "png"][at]};base64,${file}`, alt: "" });
  return element("span", { className: "picture" }, ...files.map(layer));
}
