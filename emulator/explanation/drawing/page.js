// Shows on the map what is picked from a list, clicked or searched for, and copies commands.

const items = [...document.querySelectorAll("li")];
const [card, search] = [byId("card"), byId("search")];

// Marks an item, or nothing, in its list and on the map. Gives the nodes that were marked.
function pick(item) {
  document.querySelectorAll(".picked").forEach((element) => element.classList.remove("picked"));
  const shapes = (item?.dataset.shapes ?? "").split(" ").map(byId).filter(Boolean);
  for (const element of item ? [item, ...shapes] : []) element.classList.add("picked");
  card.replaceChildren(...(item?.cloneNode(true).children ?? []));
  card.hidden = !item;
  if (item && !stacked.matches) item.scrollIntoView({ block: "nearest" });
  draw();
  return shapes.filter((shape) => shape.matches(".node"));
}

function neighbours(node) {
  const links = [...map.querySelectorAll("line")].map((line) => line.id.match(/\d+/g).map((n) => `node${n}`));
  return links.filter((ends) => ends.includes(node.id)).flat().map(byId);
}

// Picks an item and brings it into view. A single node is shown among its neighbours.
function show(item) {
  const shown = pick(item);
  fit(shown.length === 1 ? [...shown, ...neighbours(shown[0])] : shown.length ? shown : nodes);
  if (stacked.matches) map.scrollIntoView({ block: "start" });
}

function copy(button) {
  getSelection().selectAllChildren(button.previousElementSibling);
  button.textContent = document.execCommand("copy") ? "Copied" : "Selected";
  setTimeout(() => (button.textContent = "Copy"), 2000);
}

const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();

function filter() {
  const wanted = folded(search.value);
  for (const item of items) {
    item.hidden = !folded(item.dataset.names).includes(wanted);
    item.classList.toggle("found", wanted !== "" && !item.hidden);
  }
}

// The service or node of exactly the name that was typed, or else the first that matches.
function bestMatch() {
  const found = [...document.querySelectorAll(":is(#services, #others) .found")];
  return found.find((item) => folded(item.dataset.names).split("\n").includes(folded(search.value))) ?? found[0];
}

for (const item of items) {
  item.addEventListener("click", (event) => event.target.closest(".command") || show(item));
  item.addEventListener("keydown", (event) => event.key === "Enter" && event.target === item && show(item));
}
document.addEventListener("click", (event) => event.target.matches(".command button") && copy(event.target));
byId("whole").onclick = () => show(null);
search.oninput = filter;
search.addEventListener("keydown", (event) => event.key === "Enter" && bestMatch() && show(bestMatch()));

// Clicking one spot again goes through all the services and nodes that are there.
map.onclick = (event) => {
  if (dragged > 4) return;
  const ids = nodesAt(event).map((node) => node.id);
  const there = items.filter((item) => item.dataset.nodes.split(" ").some((id) => ids.includes(id)));
  const next = there[(there.findIndex((item) => item.classList.contains("picked")) + 1) % there.length];
  if (next?.hidden) {
    search.value = "";
    filter();
  }
  pick(next);
};
