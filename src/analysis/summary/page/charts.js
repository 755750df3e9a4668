// The histograms and the plate map.

/** The colours of the plate map, from its least value to its greatest: points of the viridis scale. */
const RAMP = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, value));
  made.append(...children);
  return made;
}

/** About five round numbers from `low` to `high`, at least `least` apart. */
function ticks(low, high, least) {
  const power = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = Math.max(least, power * [1, 2, 5, 10].find((factor) => (high - low) / (power * factor) <= 6));
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, at) => (first + at) * step + 0);
}

function histogram({ title, unit, range: [low, high], shares, marks }) {
  const [width, top, floor] = [280, 16, 100];
  const x = (value) => ((value - low) / (high - low)) * width;
  const [step, tallest] = [(high - low) / shares.length, Math.max(...shares)];
  const bar = (share, at) => {
    const height = (share / tallest) * (floor - top);
    const place = { x: x(low + at * step) + 0.5, y: floor - height, width: width / shares.length - 1, height };
    const tip = `${rounded(100 * share)}% near ${rounded(low + (at + 0.5) * step)}`;
    return shape("rect", place, shape("title", {}, tip));
  };
  const mark = ([caption, value]) => [
    shape("line", { class: "mark", x1: x(value), x2: x(value), y1: top - 3, y2: floor }),
    shape("text", { class: "mark", x: x(value), y: top - 6 }, caption),
  ];
  const tick = (value) => shape("text", { x: x(value), y: floor + 13 }, rounded(value));
  const chart = shape(
    "svg",
    { viewBox: `0 0 ${width} ${floor + 18}`, role: "img", "aria-label": `Histogram of ${title}` },
    shape("line", { x1: 0, x2: width, y1: floor, y2: floor }),
    ...shares.map(bar),
    ...marks.flatMap(mark),
    ...ticks(low, high, step === 1 ? 1 : 0).map(tick),
  );
  const caption = element("figcaption", {}, inWords(title), element("span", {}, unit && ` (${withSigns(unit)})`));
  const values = marks.map(([name, value]) => `${name} ${rounded(value)}`).join(" · ");
  return element("figure", {}, caption, chart, element("p", { className: "marks" }, values));
}

/** The colour at a share of the way along the ramp. */
function rampColour(share) {
  const at = Math.min(Math.floor(share * (RAMP.length - 1)), RAMP.length - 2);
  const beyond = share * (RAMP.length - 1) - at;
  return `rgb(${RAMP[at].map((part, index) => Math.round(part + beyond * (RAMP[at + 1][index] - part)))})`;
}

const rowName = (row) => (row >= 26 ? "A" : "") + String.fromCharCode(65 + (row % 26));
const wellName = ([row, column]) => rowName(row) + String(column + 1).padStart(2, "0");

/** For each plate by its name, the images of each well by its name. */
function wellsByPlate() {
  const plates = new Map();
  for (const image of data.images.filter((own) => own.well)) {
    const wells = plates.get(image.plate) ?? plates.set(image.plate, new Map()).get(image.plate);
    wells.set(wellName(image.well), [...(wells.get(wellName(image.well)) ?? []), image]);
  }
  return plates;
}

/** Draws each plate, coloured by one figure. `choose` is called with the images of a well that is clicked. */
function drawPlates(heading, choose) {
  const [plates, [rows, columns]] = [wellsByPlate(), data.format];
  const mean = (images) => {
    const values = images.map((image) => figure(image, heading)).filter((value) => value !== null);
    return values.length ? values.reduce((sum, value) => sum + value) / values.length : null;
  };
  const means = [...plates.values()].flatMap((wells) => [...wells.values()].map(mean)).filter((own) => own !== null);
  const [least, most] = [Math.min, Math.max].map((pick) => means.reduce((a, b) => pick(a, b), means[0] ?? 0));

  const well = (name, images) => {
    if (!images) return element("span", { className: "well" });
    const [value, failed] = [mean(images), images.filter((image) => image.failed).length];
    const title = `${name}: ${value === null ? "no value" : rounded(value)}${failed ? `, ${failed} without a result` : ""}`;
    const button = element("button", { className: "well", title, ariaLabel: title });
    button.onclick = () => choose(button, name, images);
    button.classList.toggle("failed", failed > 0);
    button.classList.toggle("blank", value === null);
    if (value !== null) {
      const share = most > least ? (value - least) / (most - least) : 0.5;
      Object.assign(button.style, { background: rampColour(share), color: share > 0.6 ? "#111" : "#fff" });
      button.append(columns <= 12 && rounded(value).length <= 6 ? rounded(value) : "");
    }
    return button;
  };
  const map = ([name, wells]) => {
    const grid = element("div", { className: columns > 24 ? "map dense" : "map" }, element("span"));
    grid.style.gridTemplateColumns = `18px repeat(${columns}, minmax(0, 72px))`;
    const numbers = Array.from({ length: columns }, (_, column) => column);
    grid.append(...numbers.map((column) => element("span", {}, String(column + 1))));
    for (let row = 0; row < rows; row++) {
      const names = numbers.map((column) => wellName([row, column]));
      grid.append(element("span", {}, rowName(row)), ...names.map((own) => well(own, wells.get(own))));
    }
    return element("div", {}, element("b", {}, name), grid);
  };
  byId("maps").replaceChildren(...[...plates].map(map));
  byId("ramp").style.background = `linear-gradient(to right, ${RAMP.map((colour) => `rgb(${colour})`)})`;
  [byId("least").textContent, byId("most").textContent] = [least, most].map(rounded);
}
