// The rule graph: a card for each name, with a row for each rule that derives it.

const MOST_RULES_DRAWN = 300;
const CARD = { title: 26, row: 20, letter: 7.3, gap: 30, between: 64 };

const svg = (tag, attributes, ...children) => (
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children)
);
const classes = (base, { cyclic, exclusive }) => base + (cyclic ? " cyclic" : "") + (exclusive ? " exclusive" : "");
const ruleLabel = (rule) => shorten(`${rule.line}: ${rule.operators.join(", ") || "atomic"}`, 34);
const operandsOf = (rule) => [...rule.reads, ...rule.excluded];

/** Every rule or, of too many, those nearest to the target. */
function rulesToDraw() {
  if (report.rules.length <= MOST_RULES_DRAWN) return report.rules;
  const producers = lanes.map(() => []);
  for (const rule of report.rules) producers[rule.head].push(rule);
  const names = new Set([report.decision?.target ?? report.rules.at(-1).head]);
  for (const name of names) producers[name].flatMap(operandsOf).forEach((operand) => names.add(operand));
  const nearest = [...names].flatMap((name) => producers[name]);
  return [...new Set(nearest.concat(report.rules))].slice(0, MOST_RULES_DRAWN);
}

function cardsAndEdges(rules) {
  const cards = new Map();
  const cardOf = (name) => cards.get(name) ?? cards.set(name, { name, rules: [], edges: [] }).get(name);
  for (const rule of rules) {
    const sources = operandsOf(rule).map(cardOf);
    const card = cardOf(rule.head);
    const row = card.rules.push(rule) - 1;
    sources.forEach((source, index) => {
      const cyclic = rule.cycle_reads.includes(source.name);
      card.edges.push({ source, card, row, cyclic, exclusive: index >= rule.reads.length });
    });
  }
  for (const card of cards.values()) {
    card.title = shorten(lanes[card.name].text, 34);
    const longest = card.rules.reduce((most, rule) => Math.max(most, ruleLabel(rule).length), card.title.length);
    card.width = longest * CARD.letter + 22;
    card.height = CARD.title + card.rules.length * CARD.row + (card.rules.length ? 4 : 0);
  }
  return [[...cards.values()], [...cards.values()].flatMap((card) => card.edges)];
}

/** Marks the edges that close a cycle, as it is entered from the events, and orders the cards by the rest. */
function inOrderOfFlow(cards, edges) {
  const [open, done] = [new Set(), new Set()];
  function visit(card) {
    if (done.has(card)) return;
    open.add(card);
    for (const edge of edges.filter((edge) => edge.source === card)) {
      edge.back = open.has(edge.card);
      if (!edge.back) visit(edge.card);
    }
    open.delete(card);
    done.add(card);
  }
  [...cards].sort((a, b) => a.name - b.name).forEach(visit);
  return [...done].reverse();
}

/** The columns of cards, each right of what it reads, with a gap for each name whose edges pass through. */
function columnsOf(cards, edges) {
  for (const card of inOrderOfFlow(cards, edges)) {
    card.column = card.edges.reduce((least, { back, source }) => (back ? least : Math.max(least, source.column + 1)), 0);
  }
  const forward = edges.filter((edge) => !edge.back);
  for (const card of cards.filter((card) => card.edges.length === 0)) {
    card.column = Math.min(...forward.filter((edge) => edge.source === card).map((edge) => edge.card.column)) - 1;
  }
  const columns = [];
  for (const card of cards) {
    Object.assign(card, { path: [card], inputs: [] });
    (columns[card.column] ??= []).push(card);
  }
  for (const edge of forward) {
    const { path, column } = edge.source;
    while (column + path.length < edge.card.column) {
      const gap = { height: 0, width: 0, inputs: [path.at(-1)] };
      columns[column + path.length].push(gap);
      path.push(gap);
    }
    edge.via = path.slice(0, edge.card.column - column);
    edge.card.inputs.push(edge.via.at(-1));
  }
  return columns;
}

/** Stacks each column, every card as near as it can be to the mean height of its inputs. */
function place(columns) {
  let x = 28;
  for (const column of columns) {
    const width = Math.max(...column.map((card) => card.width));
    for (const card of column) {
      const mean = card.inputs.reduce((sum, input) => sum + outlet(input), 0) / card.inputs.length;
      card.wish = card.inputs.length ? mean - card.height / 2 : Infinity;
    }
    column.sort((a, b) => a.wish + a.height / 2 - b.wish - b.height / 2 || 0);
    let free = 8;
    for (const card of column) {
      Object.assign(card, { x, width, y: Math.max(free, card.inputs.length ? card.wish : 0) });
      free = card.y + card.height + (card.height ? CARD.gap : 14);
    }
    x += width + CARD.between;
  }
}

const outlet = (card) => card.y + (card.height ? CARD.title / 2 : 0);
const bottomOf = (cards) => cards.reduce((lowest, card) => Math.max(lowest, card.y + card.height), 0);

/** The path of an edge to the point (x, y), and how low it reaches. */
function route(edge, x, y, columns) {
  const { source, card } = edge;
  const right = source.x + source.width;
  const start = `M${right},${outlet(source)}`;
  if (edge.back) {
    const passed = source === card ? [card] : columns.slice(card.column, source.column + 1).flat();
    const offset = source === card ? 0 : 6 + 5 * (source.column % 3);
    const low = bottomOf(passed) + 12 + offset;
    const [east, west] = [right + 12 + offset / 2, x - 10 - offset / 2];
    const around = `H${east - 6}q6,0 6,6V${low - 6}q0,6 -6,6H${west + 6}q-6,0 -6,-6V${y + 6}q0,-6 6,-6H${x}`;
    return [start + around, low];
  }
  const bend = CARD.between / 2;
  const curve = (from, x, y) => `C${from.x + from.width + bend},${outlet(from)} ${x - bend},${y} ${x},${y}`;
  const through = edge.via.slice(1).map((gap, index) => `${curve(edge.via[index], gap.x, gap.y)}h${gap.width}`);
  return [start + through.join("") + curve(edge.via.at(-1), x, y), 0];
}

function drawEdge(edge, columns) {
  const { card, row, exclusive, cyclic } = edge;
  const shift = card.rules[row].excluded.length ? (exclusive ? 4 : -4) : 0;
  const y = card.y + CARD.title + (row + 0.5) * CARD.row + shift;
  const [wire, low] = route(edge, card.x - 7, y, columns);
  const tip = exclusive ? `M${card.x - 7},${y - 4.5}h3v9h-3z` : `M${card.x - 8},${y - 3.5}l7,3.5l-7,3.5z`;
  const parts = [svg("path", { class: "wire", d: wire }), svg("path", { class: "tip", d: tip })];
  return { low, cyclic, node: svg("g", { class: classes("edge", edge) }, ...parts) };
}

/** The row of each rule that is drawn. */
const ruleRows = new Map();

/** Marks the rule of the selected interval, and scrolls the graph to it. */
function markRule(changed) {
  if (!changed("selected")) return;
  const rule = report.rules[view.selected?.rule];
  for (const [other, row] of ruleRows) markCurrent(row, other === rule);
  if (ruleRows.has(rule)) scrollWithin($("#drawing"), ruleRows.get(rule));
  $("#graph-rule").replaceChildren(...(rule && !ruleRows.has(rule) ? [quiet(`The selected interval's rule, on ${rule.cited}, is not drawn.`)] : []));
}

function drawCard(card) {
  const { width, height } = card;
  const isCyclic = (rule) => rule.cycle_reads.length > 0;
  const rows = card.rules.map((rule, row) => {
    const show = () => $("#graph-rule").replaceChildren(ruleSource(rule));
    const top = CARD.title + row * CARD.row;
    const kind = classes("rule-row", { cyclic: isCyclic(rule), exclusive: rule.excluded.length > 0 });
    const node = svg("g", { class: kind, tabindex: -1, click: show, focus: show },
      svg("title", {}, rule.text),
      svg("rect", { x: 1, y: top, width: width - 2, height: CARD.row }),
      svg("text", { x: 11, y: top + 14 }, ruleLabel(rule)));
    ruleRows.set(rule, node);
    return node;
  });
  const style = `fill: ${colourOf(card.name)}; font-weight: 700`;
  const click = () => listAll(lanes[card.name]);
  return svg("g", { transform: `translate(${card.x},${card.y})` },
    svg("rect", { class: classes("card", { cyclic: card.rules.some(isCyclic) }), width, height, rx: rows.length ? 7 : 13 }),
    svg("text", { class: "node", x: 11, y: 17, style, click }, card.title),
    ...rows);
}

/** A graph that is a little too wide starts shrunk; a much wider one starts readable, and scrolls. */
function offerToFit(width) {
  const [button, drawing] = [$("#graph-fit"), $("#drawing")];
  const fit = (fitted) => {
    drawing.classList.toggle("fitted", fitted);
    button.textContent = fitted ? "Full size" : "Fit";
  };
  button.hidden = width <= drawing.clientWidth;
  button.onclick = () => fit(!drawing.classList.contains("fitted"));
  fit(!button.hidden && width * 0.7 < drawing.clientWidth);
}

function drawGraph() {
  const rules = rulesToDraw();
  if (rules.length === 0) return $("#drawing").append(quiet("There are no rules."));
  const [cards, edges] = cardsAndEdges(rules);
  const columns = columnsOf(cards, edges);
  place(columns);
  const drawn = edges.map((edge) => drawEdge(edge, columns)).sort((a, b) => a.cyclic - b.cyclic);
  const [last] = columns.at(-1);
  const width = last.x + last.width + 28;
  const height = drawn.reduce((lowest, edge) => Math.max(lowest, edge.low), bottomOf(columns.flat())) + 8;
  const picture = svg("svg", { width, height, viewBox: `0 0 ${width} ${height}`, role: "group", "aria-label": "Rule graph" });
  for (const { node } of drawn) picture.append(node);
  for (const card of cards) picture.append(drawCard(card));
  $("#drawing").append(picture);
  offerToFit(width);
  if (rules.length < report.rules.length) {
    const text = `The graph shows ${rules.length} of ${digits(report.rules.length)} rules.`;
    $("#drawing").before(html("p", { class: "note" }, text));
  }
}
