// The header, the lists of pictures and the viewer.

/** How many cards are added at a time. */
const CARDS = 48;
/** A confidence below this is marked. */
const DOUBTFUL = 0.5;

/** The figure that answers the run's question. */
const answer =
  ["positive_percent", "spots_per_object"].find((heading) => data.figures.includes(heading)) ??
  (data.figures.includes("median_whole_diameter") ? "d50_volume" : "objects");
/** The images that the list shows, by their places in the data; the chosen well; and the image in the viewer. */
const state = { listed: [], well: null, viewed: 0 };

const counted = (count, noun) => `${rounded(count)} ${noun}${count === 1 ? "" : "s"}`;
const option = (value, text) => element("option", { value }, text);

function confidence(value) {
  const className = value !== null && value < DOUBTFUL ? "warn" : "";
  return element("span", { className, title: "Confidence" }, value?.toFixed(2) ?? "");
}

function hideSection(id) {
  byId(id).hidden = document.querySelector(`nav a[href="#${id}"]`).hidden = true;
}

function showHeader() {
  const done = data.images.filter((image) => !image.failed);
  const objects = done.reduce((sum, image) => sum + figure(image, "objects"), 0);
  document.title = byId("title").textContent = `${rounded(objects)} ${data.noun} in ${counted(done.length, "image")}`;
  const alerts = [
    [data.images.length - done.length, "without a result", "bad"],
    [done.filter((image) => figure(image, "objects") === 0).length, `without ${data.noun}`, "warn"],
    [done.filter((image) => image.notes.length).length, "with notes", ""],
  ];
  for (const [count, what, className] of alerts.filter(([count]) => count)) {
    byId("alerts").append(element("span", { className }, `${counted(count, "image")} ${what}`));
  }
  byId("findings").append(...data.findings.map(([what, value]) => entry(what, withSigns(value))));
}

function showPlate() {
  if (!data.format) return hideSection("plate");
  byId("measure").append(...data.figures.map((heading) => option(heading, inWords(heading))));
  byId("measure").value = answer;
  byId("measure").onchange = () => drawPlates(byId("measure").value, chooseWell);
  byId("measure").onchange();
  byId("all-wells").onclick = () => chooseWell(null);
}

function chooseWell(button, name, images) {
  document.querySelector(".chosen")?.classList.remove("chosen");
  button?.classList.add("chosen");
  state.well = button && { name, images };
  byId("all-wells").hidden = !button;
  listImages();
  byId("images").scrollIntoView();
}

/** Adds two rows of close-ups. */
function addCloseUps() {
  const count = 2 * getComputedStyle(byId("close-ups")).gridTemplateColumns.split(" ").length;
  const first = byId("close-ups").childElementCount;
  data.doubts.slice(first, first + count).forEach((doubt, at) => {
    const { name } = data.images[doubt.image];
    const caption = element("span", {}, data.images.length > 1 ? name : `no. ${doubt.label}`);
    const figures = element("span", { className: "figures" }, caption, confidence(doubt.confidence));
    const card = element("button", { className: "card", title: `Number ${doubt.label} of ${name}` });
    card.onclick = () => view(doubt.image, doubt.place);
    card.append(picture(`doubt-${first + at}`), figures);
    byId("close-ups").append(card);
  });
  byId("more-doubts").hidden = first + count >= data.doubts.length;
}

function imageCard(index) {
  const [image, shown] = [data.images[index], picture(`image-${index}`)];
  const parts = [image.failed ? "No result" : `${rounded(figure(image, "objects"))} ${data.noun}`];
  const heading = data.figures[byId("order").value.split(" ")[0]] ?? answer;
  if (heading !== "objects" && figure(image, heading) !== null) {
    const value = rounded(figure(image, heading));
    parts.push(heading === "positive_percent" ? `${value}% positive` : `${inWords(heading)} ${value}`);
  }
  if (image.failed) shown.append(element("span", {}, image.notes.join(" ")));
  const className = image.failed ? "bad" : figure(image, "objects") === 0 ? "warn" : "";
  const figures = [element("span", { className }, parts.join(" · ")), confidence(figure(image, "mean_confidence"))];
  const card = element("button", { className: "card", title: [image.name, ...image.notes].join("\n") });
  card.onclick = () => view(index);
  card.append(shown, element("b", {}, image.name), element("span", { className: "figures" }, ...figures));
  return card;
}

/** Adds the next cards once the last one comes near, so that a long list costs no more than a short one. */
const nearEnd = new IntersectionObserver((seen) => seen.some((own) => own.isIntersecting) && addCards(), {
  root: byId("cards"),
  rootMargin: "600px",
});

function addCards() {
  const first = byId("cards").childElementCount;
  nearEnd.disconnect();
  byId("cards").append(...state.listed.slice(first, first + CARDS).map(imageCard));
  if (first + CARDS < state.listed.length) nearEnd.observe(byId("cards").lastChild);
}

function listImages() {
  const [key, sign] = byId("order").value.split(" ");
  const order = key === "doubt" ? [...data.byDoubt] : data.images.map((_, index) => index);
  if (sign) {
    const value = (index) => (data.images[index].figures[key] ?? sign * Number.MAX_VALUE) * sign;
    order.sort((a, b) => value(a) - value(b));
  }
  const sought = byId("search").value.toLowerCase();
  const isListed = (image) => image.name.toLowerCase().includes(sought) && (state.well?.images.includes(image) ?? true);
  state.listed = order.filter((index) => isListed(data.images[index]));
  const where = state.well ? `, in well ${state.well.name}` : "";
  byId("shown").textContent = `${rounded(state.listed.length)} of ${rounded(data.images.length)}${where}`;
  byId("cards").replaceChildren();
  byId("cards").scrollTop = 0;
  addCards();
}

/** Sets a style's variable to the width over the height of a picture, once that is known. */
function takeShape(shown, target, variable) {
  const lines = shown.querySelector("img + img");
  const set = () => target.style.setProperty(variable, lines.naturalWidth / lines.naturalHeight);
  lines?.addEventListener("load", set);
}

function showImages() {
  byId("order").append(option("doubt", "most doubtful first"), option("name", "by name"));
  data.figures.forEach((heading, at) => {
    byId("order").append(...[["-1", "highest"], ["1", "lowest"]].map(([sign, end]) => {
      return option(`${at} ${sign}`, `${end} ${inWords(heading)}`);
    }));
  });
  byId("order").onchange = byId("search").oninput = listImages;
  byId("cards").style.setProperty("--card", data.images.length <= 12 ? "min(420px, 100%)" : "236px");
  takeShape(picture(`image-${data.images.findIndex((image) => !image.failed)}`), byId("cards"), "--shape");
  for (const [name, colour] of data.key) {
    byId("key").append(element("i", { style: `color: rgb(${colour})` }), name);
  }
  listImages();
}

/** Opens an image in the viewer, perhaps with a ring round a place. */
function view(index, place) {
  const [image, shown] = [data.images[index], picture(`image-${index}`)];
  takeShape(shown, shown, "--own");
  if (place) shown.append(element("i", { className: "ring", style: `top:${100 * place[0]}%;left:${100 * place[1]}%` }));
  state.viewed = state.listed.indexOf(index);
  byId("stage").replaceChildren(shown);
  byId("name").textContent = image.name;
  byId("rank").textContent = state.viewed < 0 ? "" : `${state.viewed + 1} of ${state.listed.length}`;
  const note = (text) => element("p", { className: image.failed ? "bad" : "warn" }, text);
  byId("notes").replaceChildren(...image.notes.map(note));
  const details = [
    ...data.fields.map((name, at) => [name, image.fields[at]]),
    ...image.figures.map((value, at) => [inWords(data.figures[at]), value === null ? "" : rounded(value)]),
    ["unit", withSigns(image.unit)],
    ["file", image.file],
  ];
  byId("details").replaceChildren(...details.filter(([, value]) => value).map((pair) => entry(...pair)));
  if (!byId("viewer").open) byId("viewer").showModal();
}

function step(by) {
  if (state.listed[state.viewed + by] !== undefined) view(state.listed[state.viewed + by]);
}

function showMethods() {
  byId("sentences").textContent = data.methods;
  byId("settings").append(entry("version", data.version), ...data.settings.map((pair) => entry(...pair)));
  byId("copy").onclick = () => {
    getSelection().selectAllChildren(byId("sentences"));
    document.execCommand("copy");
  };
}

function listen() {
  byId("outlines").onchange = () => document.body.classList.toggle("bare", !byId("outlines").checked);
  byId("more-doubts").onclick = addCloseUps;
  byId("previous").onclick = () => step(-1);
  byId("next").onclick = () => step(1);
  byId("close").onclick = () => byId("viewer").close();
  byId("viewer").onclick = (event) => event.target === byId("viewer") && byId("viewer").close();
  document.onkeydown = (event) => {
    if (event.target.matches("select, [type=search]") || event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key.toLowerCase() === "o") byId("outlines").click();
    if (byId("viewer").open && event.key === "ArrowLeft") step(-1);
    if (byId("viewer").open && event.key === "ArrowRight") step(1);
  };
}

showHeader();
showPlate();
if (data.histograms.length) byId("histograms").append(...data.histograms.map(histogram));
else hideSection("distributions");
if (data.doubts.length) addCloseUps();
else hideSection("doubts");
showImages();
showMethods();
listen();
